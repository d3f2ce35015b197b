#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "platform/atomic_file.hpp"
#include "platform/input.hpp"

namespace driftzip {

/// Throws kIo with the file's `name`, or kCancelled if the reader has gone.
void write_all(int fd, std::string_view bytes, const std::string& name);

/// Puts the folder's list of names on disk, for the sake of the new `entry` in it.
void sync_folder(const std::string& folder, const std::string& entry);

/// Writes to standard output. Throws kIo, or kCancelled if the reader has gone.
void write_stdout(std::string_view bytes);

/// Makes sure that a folder exists, and that a new one is on disk. A new one is no more open to
/// others than the folder `like`, if that is given.
void make_folder(const std::string& name, const std::string& like = {});

/// `name` and then `suffix`. If the file system takes no name so long, the middle of its last part
/// gives way to a hash of that part.
std::string name_with_suffix(const std::string& name, std::string_view suffix);

/// Where a result goes: standard output for "-", a device or pipe, or a file. A file has no name
/// until `commit`, so neither a failure nor a kill leaves a partial one or harms an old one.
class Output {
 public:
  /// `chosen` means that the user gave the name, so a link or a device there is meant.
  /// Refuses to write over `source`, even with `overwrite`.
  Output(std::string name, bool chosen, bool overwrite, const Input* source);
  ~Output();
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;

  void write(std::string_view bytes);

  /// Puts the bytes so far on disk under the file's name, where they stay whatever follows.
  void publish();

  /// Puts the file and its name on disk, with the owner, mode and times of `like` if it is given.
  void commit(const struct stat* like = nullptr);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool is_file() const { return is_file_; }
  /// Whether the file has its name, and so has replaced any old one.
  [[nodiscard]] bool is_published() const { return temporary_ && temporary_->is_published(); }
  [[nodiscard]] bool is_stdout() const;
  [[nodiscard]] bool is_terminal() const;
  [[nodiscard]] std::uint64_t bytes_written() const { return bytes_written_; }

 private:
  void open_unnamed();
  void copy_attributes(const struct stat* like) const;
  [[nodiscard]] int open_temporary();
  /// Two ways to give the unnamed file a temporary name. Some file systems refuse the first.
  [[nodiscard]] bool link_unnamed();
  void copy_unnamed();
  void sync_file(const struct stat* like) const;
  void put_on_disk(const struct stat* like, bool closing);

  std::string name_;
  bool overwrite_;
  int fd_ = -1;
  bool is_file_ = false;
  std::string folder_;
  std::optional<AtomicFile> temporary_;  ///< Empty while the file has no name at all.
  std::uint64_t bytes_written_ = 0;
};

}  // namespace driftzip
