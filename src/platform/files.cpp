#include "platform/files.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <cstdlib>
#include <fstream>
#include <thread>

#include "base/utf8.hpp"
#include "driftzip/error.hpp"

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

std::string environment(const char* name) {
  const char* const value = std::getenv(name);
  return value != nullptr ? value : "";
}

fs::path user_cache_folder() {
  if (const std::string xdg = environment("XDG_CACHE_HOME"); !xdg.empty()) return xdg;
  if (const std::string home = environment("HOME"); !home.empty()) return fs::path(home) / ".cache";
  return "/var/cache";
}

fs::path cache_folder() {
  const std::string chosen = environment("DRIFTZIP_CACHE");
  return chosen.empty() ? user_cache_folder() / "driftzip" : fs::path(chosen);
}

void throw_file_error(std::string_view action, const fs::path& path) {
  const std::string reason = std::generic_category().message(errno);
  throw Error(ErrorCode::kIo,
              fmt::format("cannot {} {}: {}; check its permissions and the free space, or set "
                          "DRIFTZIP_CACHE to another folder",
                          action, printable(path.string()), reason));
}

void check_cancelled(const Options& options) {
  if (options.cancelled && options.cancelled()) throw Error(ErrorCode::kCancelled, "cancelled");
}

void wait_for(std::chrono::milliseconds time, const Options& options) {
  for (; time.count() > 0; time -= kPollInterval) {
    check_cancelled(options);
    std::this_thread::sleep_for(kPollInterval);
  }
}

Descriptor::Descriptor(const fs::path& path, int flags)
    : fd_(open(path.c_str(), flags | O_CLOEXEC, 0644)) {
  if (fd_ < 0) throw_file_error("open", path);
}

Descriptor::~Descriptor() { close(fd_); }

FileLock::FileLock(const fs::path& path, const Options& options)
    : file_(with_its_folder(path).string() + ".lock", O_RDWR | O_CREAT) {
  while (flock(file_.get(), LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK && errno != EINTR) throw_file_error("lock", path);
    wait_for(kPollInterval, options);
  }
}

void rename_file(const fs::path& from, const fs::path& to) {
  if (rename(from.c_str(), to.c_str()) != 0) throw_file_error("create", to);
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

NewFile::NewFile(fs::path path, Mode mode)
    : path_(std::move(path)),
      file_(std::fopen(path_.c_str(), mode == Mode::kAppend ? "abe" : "wbe"), std::fclose) {
  if (!file_) throw_file_error("create", path_);
}

void NewFile::write(std::string_view bytes) {
  if (std::fwrite(bytes.data(), 1, bytes.size(), file_.get()) != bytes.size()) {
    throw_file_error("write", path_);
  }
}

void NewFile::close() {
  if (std::fclose(file_.release()) != 0) throw_file_error("write", path_);
}

MappedFile::MappedFile(const fs::path& path) {
  const Descriptor file(path, O_RDONLY);
  struct stat status {};
  if (fstat(file.get(), &status) != 0) throw_file_error("read", path);
  size_ = static_cast<std::size_t>(status.st_size);
  if (size_ == 0) return;
  data_ = mmap(nullptr, size_, PROT_READ, MAP_PRIVATE, file.get(), 0);
  if (data_ == MAP_FAILED) throw_file_error("read", path);
}

MappedFile::~MappedFile() {
  if (size_ > 0) munmap(data_, size_);
}

void read_in_chunks(const fs::path& path, const std::function<void(std::string_view)>& take) {
  const Descriptor file(path, O_RDONLY);
  std::string buffer(std::size_t{1} << 20, '\0');
  for (ssize_t count = 0; (count = read(file.get(), buffer.data(), buffer.size())) != 0;) {
    if (count < 0 && errno != EINTR) throw_file_error("read", path);
    if (count > 0) take({buffer.data(), static_cast<std::size_t>(count)});
  }
}

std::string first_word_in(const fs::path& path) {
  std::string word;
  std::ifstream(path) >> word;
  return word;
}

FileStamp stamp_of(const fs::path& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0) throw_file_error("read", path);
  const timespec& changed = status.st_ctim;
  const auto age = std::chrono::system_clock::now().time_since_epoch() -
                   std::chrono::seconds(changed.tv_sec) - std::chrono::nanoseconds(changed.tv_nsec);
  // File times move with the kernel's timer, and on some file systems only every two seconds.
  const std::chrono::milliseconds tick(changed.tv_nsec == 0 ? 2000 : 20);
  return {fmt::format("{:x}-{:x}-{:x}-{:x}.{:x}", status.st_dev, status.st_ino, status.st_size,
                      changed.tv_sec, changed.tv_nsec),
          std::chrono::abs(age) > tick};
}

}  // namespace driftzip
