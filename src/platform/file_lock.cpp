#include "platform/file_lock.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <thread>

#include "base/cancellation.hpp"

namespace driftzip {
namespace fs = std::filesystem;
namespace {

constexpr std::chrono::milliseconds kPollInterval(50);

fs::path with_its_folder(const fs::path& path) {
  std::error_code ignored;
  fs::create_directories(path.parent_path(), ignored);
  return path;
}

}  // namespace

void wait_for(std::chrono::milliseconds time, const Options& options) {
  for (; time.count() > 0; time -= kPollInterval) {
    check_cancelled(options);
    std::this_thread::sleep_for(kPollInterval);
  }
}

FileLock::FileLock(const fs::path& path, const Options& options)
    : file_(with_its_folder(path).string() + ".lock", O_RDWR | O_CREAT) {
  while (flock(file_.get(), LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK && errno != EINTR) throw_file_error("lock", path);
    wait_for(kPollInterval, options);
  }
}

void write_atomically(const fs::path& path, const std::function<void(const fs::path&)>& write) {
  // The lock makes this name ours, and a killed writer's leftovers are simply overwritten.
  const fs::path partial = path.string() + ".partial";
  try {
    write(partial);
    if (fsync(Descriptor(partial, O_RDONLY).get()) != 0) throw_file_error("write", partial);
    rename_file(partial, path);
  } catch (...) {
    std::error_code ignored;
    fs::remove(partial, ignored);
    throw;
  }
}

void create_once(const fs::path& path, const Options& options,
                 const std::function<void(const fs::path&)>& write) {
  std::error_code ignored;
  if (fs::exists(path, ignored)) return;
  const FileLock lock(path, options);
  if (!fs::exists(path, ignored)) write_atomically(path, write);
}

}  // namespace driftzip
