#include "platform/partial_file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cassert>
#include <cerrno>
#include <filesystem>
#include <utility>

#include "driftzip/error.hpp"
#include "platform/output.hpp"

namespace driftzip {

PartialFile::PartialFile(std::string name, std::string_view header)
    : name_(std::move(name)),
      fd_(open(name_.c_str(), O_RDWR | O_CREAT | O_APPEND | O_NOFOLLOW | O_CLOEXEC, 0600)) {
  if (fd_ < 0) throw_system_error("open " + name_);
  try {
    take(header);
  } catch (...) {
    close(fd_);
    throw;
  }
}

void PartialFile::take(std::string_view header) {
  // A file system without locks must still work.
  const bool busy = flock(fd_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
  struct stat status {};
  if (fstat(fd_, &status) != 0) throw_system_error("read " + name_);
  if (busy || status.st_nlink == 0) {
    throw Error(ErrorCode::kIo, "another run is writing " + name_ + "; wait for it, or stop it");
  }
  if (!S_ISREG(status.st_mode) || status.st_nlink > 1) {
    throw Error(ErrorCode::kIo, name_ + " is not a plain file; move it away");
  }
  found_header_ = driftzip::read_at(fd_, 0, header.size(), name_);
  // A run that was killed at once may have left only some of the header.
  if (!header.starts_with(found_header_)) return;
  if (found_header_.size() < header.size()) {
    write_all(fd_, header.substr(found_header_.size()), name_);
    sync_folder(std::filesystem::absolute(name_).parent_path(), name_);
    found_header_ = header;
  } else {
    size_ = status.st_size - header.size();
  }
  ours_ = true;
}

PartialFile::~PartialFile() {
  if (ours_ && size_ == 0) unlink(name_.c_str());
  close(fd_);
}

std::string PartialFile::read_at(std::uint64_t offset, std::size_t count) const {
  return driftzip::read_at(fd_, found_header_.size() + offset, count, name_);
}

void PartialFile::append(std::string_view bytes) {
  assert(ours_);
  write_all(fd_, bytes, name_);
  size_ += bytes.size();
  if (fdatasync(fd_) != 0 && errno != EINVAL) throw_system_error("write " + name_);
}

void PartialFile::truncate(std::uint64_t size) {
  assert(ours_);
  if (ftruncate(fd_, static_cast<off_t>(found_header_.size() + size)) != 0)
    throw_system_error("write " + name_);
  size_ = size;
}

}  // namespace driftzip
