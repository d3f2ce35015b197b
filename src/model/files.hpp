// The model cache's file handling.
#pragma once

#include <cstdio>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "driftzip/options.hpp"

namespace driftzip {

/// An environment variable, or "".
std::string environment(const char* name);

/// $DRIFTZIP_CACHE, or "driftzip" in the user's cache folder.
std::filesystem::path cache_folder();
std::filesystem::path user_cache_folder();

/// Throws kIo, with the reason in errno.
[[noreturn]] void throw_file_error(std::string_view action, const std::filesystem::path& path);

/// Throws kCancelled if the caller asks for it.
void check_cancelled(const Options& options);

/// Makes `path` exist. If it does not, `write` is called with a temporary name, which becomes
/// `path` only when whole and on disk. A second process waits for the first and uses its file.
void create_once(const std::filesystem::path& path, const Options& options,
                 const std::function<void(const std::filesystem::path&)>& write);

/// A new file, whose every write is checked.
class NewFile {
 public:
  explicit NewFile(std::filesystem::path path);
  void write(std::string_view bytes);
  void close();

 private:
  std::filesystem::path path_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
};

/// A file's bytes, mapped read-only.
class MappedFile {
 public:
  explicit MappedFile(const std::filesystem::path& path);
  ~MappedFile();
  MappedFile(const MappedFile&) = delete;
  MappedFile& operator=(const MappedFile&) = delete;

  [[nodiscard]] std::string_view bytes() const { return {static_cast<const char*>(data_), size_}; }

 private:
  void* data_ = nullptr;
  std::size_t size_ = 0;
};

/// In lower-case hexadecimal.
std::string sha256_of_file(const std::filesystem::path& path, const Options& options);

/// The same, but remembered for as long as the file's inode, size and times stay as they are.
std::string remembered_sha256(const std::filesystem::path& path, const Options& options);

}  // namespace driftzip
