#include "platform/files.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <fstream>

#include "base/utf8.hpp"
#include "driftzip/error.hpp"

namespace driftzip {
namespace fs = std::filesystem;

void throw_file_error(std::string_view action, const fs::path& path) {
  const std::string reason = std::generic_category().message(errno);
  throw Error(ErrorCode::kIo,
              fmt::format("cannot {} {}: {}; check its permissions and the free space, or set "
                          "DRIFTZIP_CACHE to another folder",
                          action, printable(path.string()), reason));
}

Descriptor::Descriptor(const fs::path& path, int flags)
    : fd_(open(path.c_str(), flags | O_CLOEXEC, 0644)) {
  if (fd_ < 0) throw_file_error("open", path);
}

Descriptor::~Descriptor() { close(fd_); }

bool is_file(const fs::path& path) {
  std::error_code ignored;
  return fs::is_regular_file(path, ignored);
}

void rename_file(const fs::path& from, const fs::path& to) {
  if (rename(from.c_str(), to.c_str()) != 0) throw_file_error("create", to);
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

std::function<std::string(std::uint64_t, std::size_t)> file_reader(const fs::path& path) {
  const auto file = std::make_shared<Descriptor>(path, O_RDONLY);
  return [file, path](std::uint64_t /*offset*/, std::size_t count) {
    std::string bytes(count, '\0');
    ssize_t got = 0;
    while ((got = read(file->get(), bytes.data(), count)) < 0) {
      if (errno != EINTR) throw_file_error("read", path);
    }
    bytes.resize(got);
    return bytes;
  };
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
