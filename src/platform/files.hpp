// Reading and writing the files of models and of their cache.
#pragma once

#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

namespace driftzip {

/// Throws kIo, with the reason in errno.
[[noreturn]] void throw_file_error(std::string_view action, const std::filesystem::path& path);

/// An open file, closed with this object.
class Descriptor {
 public:
  Descriptor(const std::filesystem::path& path, int flags);
  ~Descriptor();
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;

  [[nodiscard]] int get() const { return fd_; }

 private:
  int fd_;
};

/// Opens the file as a source for `for_each_piece`, which reads it once, in order.
std::function<std::string(std::uint64_t, std::size_t)> file_reader(
    const std::filesystem::path& path);

/// Whether the path leads to a regular file.
bool is_file(const std::filesystem::path& path);

void rename_file(const std::filesystem::path& from, const std::filesystem::path& to);

/// A new file, whose every write is checked.
class NewFile {
 public:
  enum class Mode { kReplace, kAppend };

  explicit NewFile(std::filesystem::path path, Mode mode = Mode::kReplace);
  void write(std::string_view bytes);
  void close();

 private:
  std::filesystem::path path_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
};

/// A file's bytes, mapped read-only.
class MappedFile {
 public:
  explicit MappedFile(const std::filesystem::path& path);
  ~MappedFile();
  MappedFile(const MappedFile&) = delete;
  MappedFile& operator=(const MappedFile&) = delete;

  [[nodiscard]] std::string_view bytes() const { return {static_cast<const char*>(data_), size_}; }

 private:
  void* data_ = nullptr;
  std::size_t size_ = 0;
};

/// Empty if the file cannot be read.
std::string first_word_in(const std::filesystem::path& path);

struct FileStamp {
  std::string name;  ///< Made of the file's inode, size and time of change.
  /// The clock has ticked since the last change, so the next one will alter the name.
  bool settled = false;
};

FileStamp stamp_of(const std::filesystem::path& path);

}  // namespace driftzip
