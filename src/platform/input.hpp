#pragma once

#include <sys/stat.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "base/checksum.hpp"
#include "driftzip/source.hpp"
#include "platform/pieces.hpp"

namespace driftzip {

/// Throws kIo: "cannot ACTION: reason", with the reason from errno, and a remedy if one is known.
[[noreturn]] void throw_system_error(std::string_view action);

/// Up to `count` bytes of the open file `name`. Throws kIo.
std::string read_at(int fd, std::uint64_t offset, std::size_t count, const std::string& name);

bool same_file(const struct stat& a, const struct stat& b);

/// Device and inode, which all the names of a file share.
using FileId = std::pair<dev_t, ino_t>;

/// Of the regular file that `name` leads to, through any links.
std::optional<FileId> file_id(const std::string& name);

/// An open file, or standard input for "-". It starts where standard input stood.
class Input {
 public:
  static constexpr auto kForEver = std::chrono::duration<double>::max();

  /// `cautious` refuses all but plain regular files, as when the output gets a name beside it.
  Input(std::string name, bool cautious);
  ~Input() { close(); }
  Input(const Input&) = delete;
  Input& operator=(const Input&) = delete;

  /// The next bytes, valid until the next call: none at the end, and nullopt once a pipe has been
  /// quiet for `patience`.
  std::optional<std::string_view> read(std::chrono::duration<double> patience = kForEver);
  /// `read`, as a source that is read once, in order. It borrows this object.
  [[nodiscard]] ByteSource in_order();
  /// For a regular file. It leaves the place of `read` alone.
  [[nodiscard]] std::string read_at(std::uint64_t offset, std::size_t count) const;
  /// `read_at`, as a source that borrows this object. Throws kIo unless the file is regular, and
  /// says that it cannot be `used`, which is a word such as "resumed".
  [[nodiscard]] ByteSource at_any_offset(std::string_view used = "read at any offset") const;
  /// Throws kIo for more than `limit` bytes.
  [[nodiscard]] std::string read_all(std::uint64_t limit = UINT64_MAX);

  /// Whether the size or the time of a regular file differs from when it was opened.
  [[nodiscard]] bool modified() const;
  /// Compares a regular file with what `read` has given.
  [[nodiscard]] FileChange change_since_read() const;

  /// Gives up the descriptor. All but reading still works.
  void close();

  /// Deletes the file, unless its name now leads elsewhere or it has changed since it was opened.
  void remove() const;

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool is_stdin() const { return name_ == "-"; }
  [[nodiscard]] bool is_regular() const { return S_ISREG(status_.st_mode); }
  [[nodiscard]] bool is_terminal() const;
  /// As the system gave it at opening: a hint, and 0 for a pipe or a file in /proc.
  [[nodiscard]] std::uint64_t size() const {
    return is_regular() ? std::max<std::int64_t>(status_.st_size - start_, 0) : 0;
  }
  [[nodiscard]] std::uint64_t bytes_read() const { return bytes_read_; }
  [[nodiscard]] FileId id() const { return {status_.st_dev, status_.st_ino}; }
  [[nodiscard]] const struct stat& status() const { return status_; }

 private:
  void check_kind(bool cautious);

  std::string name_;
  int fd_ = 0;
  struct stat status_ {};
  std::int64_t start_ = 0;
  std::uint64_t bytes_read_ = 0;
  Checksum64 checksum_;                       ///< Of those bytes, if the file is regular.
  std::optional<std::size_t> left_to_drain_;  ///< Set once a GracefulStop is requested.
  std::string buffer_;
};

/// A name for messages.
inline std::string shown_name(const std::string& name) { return name == "-" ? "(stdin)" : name; }

}  // namespace driftzip
