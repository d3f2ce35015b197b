// The model cache's file handling.
#pragma once

#include <chrono>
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

/// Sleeps, but still throws kCancelled if the caller asks for it.
void wait_for(std::chrono::milliseconds time, const Options& options);

/// An open file, closed with this object.
class Descriptor {
 public:
  Descriptor(const std::filesystem::path& path, int flags);
  ~Descriptor();
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;

  [[nodiscard]] int get() const { return fd_; }

 private:
  int fd_;
};

/// The sole right, among processes, to write `path`. It waits its turn, and makes the folder.
class FileLock {
 public:
  FileLock(const std::filesystem::path& path, const Options& options);

 private:
  Descriptor file_;
};

void rename_file(const std::filesystem::path& from, const std::filesystem::path& to);

/// Calls `write` with a temporary name, which becomes `path` only when whole and on disk. The
/// caller holds the path's lock.
void write_atomically(const std::filesystem::path& path,
                      const std::function<void(const std::filesystem::path&)>& write);

/// Makes `path` exist. A second process waits for the first and uses its file.
void create_once(const std::filesystem::path& path, const Options& options,
                 const std::function<void(const std::filesystem::path&)>& write);

/// A new file, whose every write is checked.
class NewFile {
 public:
  enum class Mode { kReplace, kAppend };

  explicit NewFile(std::filesystem::path path, Mode mode = Mode::kReplace);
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

void read_in_chunks(const std::filesystem::path& path,
                    const std::function<void(std::string_view)>& take);

/// Empty if the file cannot be read.
std::string first_word_in(const std::filesystem::path& path);

struct FileStamp {
  std::string name;  ///< Made of the file's inode, size and time of change.
  /// The clock has ticked since the last change, so the next one will alter the name.
  bool settled = false;
};

FileStamp stamp_of(const std::filesystem::path& path);

}  // namespace driftzip
