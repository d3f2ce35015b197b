#include "platform/input.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cassert>
#include <cerrno>
#include <cmath>
#include <system_error>
#include <utility>

#include "driftzip/error.hpp"
#include "platform/process.hpp"

namespace driftzip {
namespace {

[[noreturn]] void refuse(const std::string& reason) { throw Error(ErrorCode::kIo, reason); }

std::string_view remedy_for(int error) {
  switch (error) {
    case ENOENT:
    case ENOTDIR:
      return "; check the name";
    case EACCES:
    case EPERM:
    case EROFS:
      return "; check the permissions, or use -o or -c";
    case ENOSPC:
    case EDQUOT:
    case EFBIG:
      return "; make room, or write elsewhere with -o";
    default:
      return "";
  }
}

/// What a pipe, socket or terminal holds now.
std::size_t bytes_waiting(int fd) {
  int count = 0;
  return ioctl(fd, FIONREAD, &count) == 0 ? std::max(count, 0) : 0;
}

bool same_size_and_time(const struct stat& a, const struct stat& b) {
  return a.st_size == b.st_size && a.st_mtim.tv_sec == b.st_mtim.tv_sec &&
         a.st_mtim.tv_nsec == b.st_mtim.tv_nsec;
}

}  // namespace

void throw_system_error(std::string_view action) {
  const int error = errno;
  refuse("cannot " + std::string(action) + ": " + std::generic_category().message(error) +
         std::string(remedy_for(error)));
}

std::string read_at(int fd, std::uint64_t offset, std::size_t count, const std::string& name) {
  std::string bytes(count, '\0');
  std::size_t done = 0;
  for (ssize_t got = -1; got != 0 && done < count;) {
    check_interrupted();
    got = pread(fd, &bytes[done], count - done, static_cast<off_t>(offset + done));
    if (got < 0 && errno != EINTR) throw_system_error("read " + name);
    if (got > 0) done += got;
  }
  bytes.resize(done);
  return bytes;
}

bool same_file(const struct stat& a, const struct stat& b) {
  return a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

std::optional<FileId> file_id(const std::string& name) {
  struct stat status {};
  if (stat(name.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return std::nullopt;
  return FileId{status.st_dev, status.st_ino};
}

Input::Input(std::string name, bool cautious) : name_(std::move(name)) {
  if (!is_stdin()) {
    // O_NONBLOCK keeps a named pipe from holding up the open.
    fd_ = open(name_.c_str(),
               O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC | (cautious ? O_NOFOLLOW : 0));
    if (fd_ < 0 && errno == ELOOP && cautious) refuse("is a symbolic link, skipped; use -f or -c");
    if (fd_ < 0) throw_system_error("open it");
  }
  try {
    check_kind(cautious && !is_stdin());
  } catch (...) {
    close();
    throw;
  }
}

void Input::close() {
  buffer_ = std::string();
  if (!is_stdin() && fd_ >= 0) ::close(std::exchange(fd_, -1));
}

void Input::check_kind(bool cautious) {
  if (fstat(fd_, &status_) != 0) throw_system_error("read it");
  if (S_ISDIR(status_.st_mode)) refuse("is a directory, skipped; use -r, or tar");
  if (is_stdin() && is_regular()) start_ = std::max<off_t>(lseek(fd_, 0, SEEK_CUR), 0);
  if (!cautious) return;
  if (!is_regular()) refuse("is not a regular file, skipped; use -c or -o");
  if (status_.st_nlink > 1) refuse("has other hard links, skipped; use -f");
  if ((status_.st_mode & (S_ISUID | S_ISGID | S_ISVTX)) != 0) {
    refuse("has a setuid, setgid or sticky bit, skipped; use -f");
  }
}

bool Input::is_terminal() const { return isatty(fd_) != 0; }

std::optional<std::string_view> Input::read(std::chrono::duration<double> patience) {
  assert(fd_ >= 0);
  buffer_.resize(kPieceBytes);
  for (double left = patience.count();;) {
    check_interrupted();
    if (GracefulStop::requested() && !left_to_drain_) left_to_drain_ = bytes_waiting(fd_);
    if (left_to_drain_ == 0U) return std::string_view();
    // Waking now and then catches a signal that came just before the wait, or to another thread.
    const double seconds = std::min(left, 0.2);
    pollfd wait{fd_, POLLIN, 0};
    const int ready = poll(&wait, 1, static_cast<int>(std::ceil(1000 * seconds)));
    if (ready == 0 && left_to_drain_) return std::string_view();
    if (ready == 0) left -= seconds;
    if (ready == 0 && left <= 0) return std::nullopt;
    if (ready <= 0) continue;
    const ssize_t count = ::read(fd_, buffer_.data(), buffer_.size());
    if (count < 0 && errno != EINTR && errno != EAGAIN) throw_system_error("read it");
    if (count < 0) continue;
    bytes_read_ += count;
    if (left_to_drain_) *left_to_drain_ -= std::min<std::size_t>(*left_to_drain_, count);
    const std::string_view piece = std::string_view(buffer_).substr(0, count);
    if (is_regular()) checksum_.add(piece);
    return piece;
  }
}

ByteSource Input::in_order() {
  return [this](std::uint64_t /*offset*/, std::size_t /*count*/) {
    return std::string(read().value_or(""));
  };
}

ByteSource Input::at_any_offset(std::string_view used) const {
  if (!is_regular()) {
    refuse("is not a regular file, so it cannot be " + std::string(used) + "; save it first");
  }
  return [this](std::uint64_t offset, std::size_t count) { return read_at(offset, count); };
}

std::string Input::read_at(std::uint64_t offset, std::size_t count) const {
  return driftzip::read_at(fd_, start_ + offset, count, "it");
}

bool Input::modified() const {
  struct stat now {};
  return is_regular() && fstat(fd_, &now) == 0 && !same_size_and_time(now, status_);
}

FileChange Input::change_since_read() const {
  if (!modified()) return FileChange::kNone;
  Checksum64 now;
  for_each_piece(
      at_any_offset(), [&](std::string_view piece) { now.add(piece); }, 0, bytes_read_);
  if (now.value() != checksum_.value()) return FileChange::kRewritten;
  return read_at(bytes_read_, 1).empty() ? FileChange::kNone : FileChange::kGrown;
}

std::string Input::read_all(std::uint64_t limit) {
  std::string bytes;
  for_each_piece(in_order(), [&](std::string_view piece) {
    if ((bytes += piece).size() > limit) {
      refuse("is over the limit of " + std::to_string(limit) + " bytes; give a shorter file");
    }
  });
  return bytes;
}

void Input::remove() const {
  struct stat now {};
  if (lstat(name_.c_str(), &now) != 0) throw_system_error("delete it");
  if (!is_regular() || S_ISLNK(now.st_mode)) refuse("is not a regular file, so it was kept");
  if (!same_file(now, status_) || !same_size_and_time(now, status_)) {
    refuse("has changed meanwhile, so it was kept; run again with -f");
  }
  if (unlink(name_.c_str()) != 0) throw_system_error("delete it");
}

}  // namespace driftzip
