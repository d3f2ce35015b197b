#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

namespace driftzip::cli {

/// Throws kIo: "cannot ACTION: reason", with the reason from errno, and a remedy if one is known.
[[noreturn]] void throw_system_error(std::string_view action);

bool same_file(const struct stat& a, const struct stat& b);

/// An open file, or standard input for "-".
class Input {
 public:
  /// `cautious` refuses all but plain regular files, as when the output gets a name beside it.
  Input(std::string name, bool cautious);
  ~Input();
  Input(const Input&) = delete;
  Input& operator=(const Input&) = delete;

  void for_each_piece(const std::function<void(std::string_view)>& take);
  /// Throws kIo for more than `limit` bytes.
  [[nodiscard]] std::string read_all(std::uint64_t limit = UINT64_MAX);

  /// Deletes the file, unless its name now leads elsewhere or it has changed since it was opened.
  void remove() const;

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool is_stdin() const { return name_ == "-"; }
  [[nodiscard]] bool is_regular() const { return S_ISREG(status_.st_mode); }
  [[nodiscard]] bool is_terminal() const;
  /// 0 if it is not known.
  [[nodiscard]] std::uint64_t size() const { return is_regular() ? status_.st_size : 0; }
  [[nodiscard]] std::uint64_t bytes_read() const { return bytes_read_; }
  [[nodiscard]] const struct stat& status() const { return status_; }

 private:
  void check_kind(bool cautious);

  std::string name_;
  int fd_ = 0;
  struct stat status_ {};
  std::uint64_t bytes_read_ = 0;
};

/// A name for messages.
inline std::string shown_name(const std::string& name) { return name == "-" ? "(stdin)" : name; }

}  // namespace driftzip::cli
