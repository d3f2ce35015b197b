#include "platform/atomic_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>

namespace driftzip {
namespace {

/// Renames unless `to` exists. Sets errno and returns -1 on failure, as system calls do.
int rename_to_new(const std::string& from, const std::string& to) {
#ifdef RENAME_NOREPLACE
  if (renameat2(AT_FDCWD, from.c_str(), AT_FDCWD, to.c_str(), RENAME_NOREPLACE) == 0) return 0;
#else
  errno = ENOSYS;
#endif
  // NFS cannot refuse in a rename, but it has hard links.
  if (errno != EEXIST && link(from.c_str(), to.c_str()) == 0) {
    unlink(from.c_str());
    return 0;
  }
  // FAT and exFAT may have neither. Only another process's file made between these calls is lost.
  struct stat status {};
  if (errno != EEXIST && lstat(to.c_str(), &status) != 0) return rename(from.c_str(), to.c_str());
  errno = EEXIST;
  return -1;
}

}  // namespace

bool flush_file(int fd) { return fsync(fd) == 0 || errno == EINVAL; }

bool flush_folder(const std::string& folder) {
  const int fd = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (fd < 0) {
    sync();  // A folder that may be written but not read cannot be opened to flush it.
    return true;
  }
  const bool flushed = flush_file(fd);
  const int error = errno;
  close(fd);
  errno = error;
  return flushed;
}

AtomicFile::~AtomicFile() {
  if (!published_) unlink(temporary_.c_str());
}

bool AtomicFile::publish(const std::string& name, IfTaken if_taken) {
  published_ = (if_taken == IfTaken::kReplace ? rename(temporary_.c_str(), name.c_str())
                                              : rename_to_new(temporary_, name)) == 0;
  return published_ && flush_folder(std::filesystem::path(name).remove_filename() / ".");
}

}  // namespace driftzip
