#include "model/files.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <openssl/evp.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <chrono>
#include <cstdlib>
#include <fstream>
#include <thread>

#include "driftzip/error.hpp"
#include "text/utf8.hpp"

namespace driftzip {
namespace fs = std::filesystem;
namespace {

class Descriptor {
 public:
  Descriptor(const fs::path& path, int flags) : fd_(open(path.c_str(), flags | O_CLOEXEC, 0644)) {
    if (fd_ < 0) throw_file_error("open", path);
  }
  ~Descriptor() { close(fd_); }
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;

  [[nodiscard]] int get() const { return fd_; }

 private:
  int fd_;
};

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

void create_once(const fs::path& path, const Options& options,
                 const std::function<void(const fs::path&)>& write) {
  std::error_code ignored;
  if (fs::exists(path, ignored)) return;
  fs::create_directories(path.parent_path(), ignored);
  const Descriptor lock(path.string() + ".lock", O_RDWR | O_CREAT);
  while (flock(lock.get(), LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK && errno != EINTR) throw_file_error("lock", path);
    check_cancelled(options);
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
  }
  if (fs::exists(path, ignored)) return;

  // The lock makes this name ours, and a killed writer's leftovers are simply overwritten.
  const fs::path partial = path.string() + ".partial";
  try {
    write(partial);
    if (fsync(Descriptor(partial, O_RDONLY).get()) != 0) throw_file_error("write", partial);
    if (rename(partial.c_str(), path.c_str()) != 0) throw_file_error("create", path);
  } catch (...) {
    fs::remove(partial, ignored);
    throw;
  }
}

NewFile::NewFile(fs::path path)
    : path_(std::move(path)), file_(std::fopen(path_.c_str(), "wbe"), std::fclose) {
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

std::string sha256_of_file(const fs::path& path, const Options& options) {
  const Descriptor file(path, O_RDONLY);
  const std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)> hash(EVP_MD_CTX_new(), EVP_MD_CTX_free);
  if (!hash || EVP_DigestInit_ex(hash.get(), EVP_sha256(), nullptr) != 1) {
    throw Error(ErrorCode::kEngine, "OpenSSL offers no SHA-256; check its configuration");
  }
  std::string buffer(std::size_t{1} << 20, '\0');
  for (ssize_t count = 0; (count = read(file.get(), buffer.data(), buffer.size())) != 0;) {
    if (count < 0 && errno != EINTR) throw_file_error("read", path);
    if (count > 0) EVP_DigestUpdate(hash.get(), buffer.data(), count);
    check_cancelled(options);
  }
  std::array<unsigned char, 32> digest{};
  EVP_DigestFinal_ex(hash.get(), digest.data(), nullptr);
  std::string hex;
  for (const unsigned byte : digest) hex += fmt::format("{:02x}", byte);
  return hex;
}

std::string remembered_sha256(const fs::path& path, const Options& options) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0) throw_file_error("read", path);
  const fs::path note = cache_folder() / "hashes" /
                        fmt::format("{:x}-{:x}-{:x}-{:x}.{:x}", status.st_dev, status.st_ino,
                                    status.st_size, status.st_ctim.tv_sec, status.st_ctim.tv_nsec);
  std::string hex;
  std::ifstream(note) >> hex;
  if (hex.size() == 64 && hex.find_first_not_of("0123456789abcdef") == std::string::npos) {
    return hex;
  }
  hex = sha256_of_file(path, options);
  // The note only saves time, so a cache that cannot be written is no error.
  std::error_code ignored;
  fs::create_directories(note.parent_path(), ignored);
  std::ofstream(note) << hex << '\n';
  return hex;
}

}  // namespace driftzip
