#include "platform/output.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <climits>
#include <cstdio>
#include <filesystem>
#include <random>
#include <utility>

#include "base/utf8.hpp"
#include "driftzip/error.hpp"
#include "platform/process.hpp"

namespace driftzip {
namespace {

[[noreturn]] void throw_exists(const std::string& name) {
  throw Error(ErrorCode::kIo, name + " already exists; use -f to overwrite it");
}

std::string temporary_name(const std::string& folder) {
  std::random_device random;
  return fmt::format("{}/.driftzip-{:08x}{:08x}", folder, random(), random());
}

}  // namespace

void write_all(int fd, std::string_view bytes, const std::string& name) {
  while (!bytes.empty()) {
    check_interrupted();
    const ssize_t count = write(fd, bytes.data(), bytes.size());
    if (count >= 0) {
      bytes.remove_prefix(count);
    } else if (errno == EPIPE) {
      throw Error(ErrorCode::kCancelled, "the reader has gone");
    } else if (errno == EAGAIN) {
      pollfd wait{fd, POLLOUT, 0};
      poll(&wait, 1, 200);
    } else if (errno != EINTR) {
      throw_system_error("write " + name);
    }
  }
}

void sync_folder(const std::string& folder, const std::string& entry) {
  if (!flush_folder(folder)) throw_system_error("write " + entry);
}

void make_folder(const std::string& name, const std::string& like) {
  struct stat status {};
  if (stat(name.c_str(), &status) == 0 && S_ISDIR(status.st_mode)) return;
  const mode_t mode = stat(like.c_str(), &status) == 0 ? (status.st_mode & 0777) | 0700 : 0777;
  if (mkdir(name.c_str(), mode) != 0 && errno != EEXIST) throw_system_error("create " + name);
  sync_folder(name + "/..", name);
}

std::string name_with_suffix(const std::string& name, std::string_view suffix) {
  constexpr std::size_t kTail = 16;  // Keeps the name's own suffixes.
  const std::string folder = name.substr(0, name.rfind('/') + 1);
  const std::string file = name.substr(folder.size());
  const long limit = pathconf(folder.empty() ? "." : folder.c_str(), _PC_NAME_MAX);
  const std::size_t longest = limit >= 64 && limit < NAME_MAX ? limit : NAME_MAX;
  if (file.size() + suffix.size() <= longest) return name + std::string(suffix);
  Checksum64 hash;
  hash.add(file);
  const std::string middle = fmt::format("~{:016x}~", hash.value());
  std::size_t head = longest - middle.size() - kTail - suffix.size();
  std::size_t tail = file.size() - kTail;
  while (head > 0 && is_continuation(file[head])) --head;
  while (tail < file.size() && is_continuation(file[tail])) ++tail;
  return folder + file.substr(0, head) + middle + file.substr(tail) + std::string(suffix);
}

void write_stdout(std::string_view bytes) { write_all(STDOUT_FILENO, bytes, "standard output"); }

Output::Output(std::string name, bool chosen, bool overwrite, const Input* source)
    : name_(std::move(name)), overwrite_(overwrite) {
  struct stat target {};
  const bool to_stdout = name_ == "-" || name_ == "/dev/stdout";
  const bool exists =
      (to_stdout ? fstat(STDOUT_FILENO, &target) : stat(name_.c_str(), &target)) == 0;
  if (exists && source != nullptr && source->is_regular() && same_file(target, source->status())) {
    throw Error(ErrorCode::kIo, "the output is the input itself; write to another file");
  }
  if (to_stdout) {
    name_ = "standard output";
    fd_ = STDOUT_FILENO;
    return;
  }
  if (exists && !S_ISREG(target.st_mode)) {
    if (!chosen) throw Error(ErrorCode::kIo, name_ + " is not a regular file; use -o or -c");
    fd_ = open(name_.c_str(), O_WRONLY | O_NOCTTY | O_CLOEXEC);
    if (fd_ < 0) throw_system_error("open " + name_);
    return;
  }
  // Failing now spares a long run of the model.
  const bool taken = lstat(name_.c_str(), &target) == 0;
  if (!taken && errno != ENOENT) throw_system_error("create " + name_);
  if (taken && !overwrite) throw_exists(name_);
  if (exists && chosen) name_ = std::filesystem::canonical(name_);
  open_unnamed();
}

void Output::open_unnamed() {
  is_file_ = true;
  folder_ = std::filesystem::path(name_).parent_path();
  if (folder_.empty()) folder_ = ".";
  // Naming such a file later goes through /proc.
  if (access("/proc/self/fd", X_OK) == 0) {
    fd_ = open(folder_.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
  }
  if (fd_ < 0) fd_ = open_temporary();
}

int Output::open_temporary() {
  const std::string name = temporary_name(folder_);
  const int fd = open(name.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0600);
  if (fd < 0) throw_system_error("create " + name_);
  temporary_.emplace(name);
  return fd;
}

Output::~Output() {
  if (fd_ > STDERR_FILENO) close(fd_);
}

bool Output::is_stdout() const { return fd_ == STDOUT_FILENO; }

bool Output::is_terminal() const { return isatty(fd_) != 0; }

void Output::write(std::string_view bytes) {
  write_all(fd_, bytes, name_);
  bytes_written_ += bytes.size();
}

/// Some file systems have no owners or modes. The bytes matter more, so failures pass.
void Output::copy_attributes(const struct stat* like) const {
  if (like == nullptr) {
    const mode_t mask = umask(0);
    umask(mask);
    fchmod(fd_, 0666 & ~mask);
    return;
  }
  mode_t mode = like->st_mode & 0777;
  if (fchown(fd_, like->st_uid, like->st_gid) != 0 &&
      fchown(fd_, static_cast<uid_t>(-1), like->st_gid) != 0) {
    // Under another group, grant only what both the group and others had.
    const mode_t shared = (mode >> 3) & mode & 07;
    mode = (mode & 0700) | shared << 3 | shared;
  }
  fchmod(fd_, mode);
  const std::array<timespec, 2> times = {like->st_atim, like->st_mtim};
  futimens(fd_, times.data());
}

bool Output::link_unnamed() {
  const std::string name = temporary_name(folder_);
  const std::string self = fmt::format("/proc/self/fd/{}", fd_);
  if (linkat(AT_FDCWD, self.c_str(), AT_FDCWD, name.c_str(), AT_SYMLINK_FOLLOW) != 0) return false;
  temporary_.emplace(name);
  return true;
}

void Output::copy_unnamed() {
  const int unnamed = std::exchange(fd_, open_temporary());
  try {
    for_each_piece(
        [&](std::uint64_t at, std::size_t count) { return read_at(unnamed, at, count, name_); },
        [&](std::string_view piece) { write_all(fd_, piece, name_); });
  } catch (...) {
    close(unnamed);
    throw;
  }
  close(unnamed);
}

void Output::sync_file(const struct stat* like) const {
  copy_attributes(like);
  if (!flush_file(fd_)) throw_system_error("write " + name_);
}

void Output::put_on_disk(const struct stat* like, bool closing) {
  sync_file(like);
  if (!temporary_ && !link_unnamed()) {
    copy_unnamed();
    sync_file(like);
  }
  if (closing && close(std::exchange(fd_, -1)) != 0) throw_system_error("write " + name_);
  using IfTaken = AtomicFile::IfTaken;
  if (is_published() ||
      (temporary_ && temporary_->publish(name_, overwrite_ ? IfTaken::kReplace : IfTaken::kFail))) {
    return;
  }
  if (errno == EEXIST) throw_exists(name_);
  throw_system_error((is_published() ? "write " : "create ") + name_);
}

void Output::commit(const struct stat* like) {
  check_interrupted();
  if (is_file_) return put_on_disk(like, true);
  if (fd_ != STDOUT_FILENO && close(std::exchange(fd_, -1)) != 0) {
    throw_system_error("write " + name_);
  }
}

void Output::publish() {
  check_interrupted();
  if (is_file_) put_on_disk(nullptr, false);
}

}  // namespace driftzip
