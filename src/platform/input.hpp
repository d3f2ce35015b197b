#pragma once

#include <sys/stat.h>

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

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

/// An open file, or standard input for "-".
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
  void for_each_piece(const std::function<void(std::string_view)>& take);
  /// For a regular file. It leaves the place of `read` alone.
  [[nodiscard]] std::string read_at(std::uint64_t offset, std::size_t count) const;
  /// Throws kIo for more than `limit` bytes.
  [[nodiscard]] std::string read_all(std::uint64_t limit = UINT64_MAX);

  /// Gives up the descriptor. All but reading still works.
  void close();

  /// Deletes the file, unless its name now leads elsewhere or it has changed since it was opened.
  void remove() const;

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool is_stdin() const { return name_ == "-"; }
  [[nodiscard]] bool is_regular() const { return S_ISREG(status_.st_mode); }
  [[nodiscard]] bool is_terminal() const;
  /// 0 if it is not known.
  [[nodiscard]] std::uint64_t size() const { return is_regular() ? status_.st_size : 0; }
  [[nodiscard]] std::uint64_t bytes_read() const { return bytes_read_; }
  [[nodiscard]] FileId id() const { return {status_.st_dev, status_.st_ino}; }
  [[nodiscard]] const struct stat& status() const { return status_; }

 private:
  void check_kind(bool cautious);

  std::string name_;
  int fd_ = 0;
  struct stat status_ {};
  std::uint64_t bytes_read_ = 0;
  std::string buffer_;
};

/// A name for messages.
inline std::string shown_name(const std::string& name) { return name == "-" ? "(stdin)" : name; }

}  // namespace driftzip
