// Lets several processes share a folder: each file has one writer, and appears only when whole.
#pragma once

#include <chrono>
#include <filesystem>
#include <functional>
#include <memory>

#include "driftzip/options.hpp"
#include "platform/files.hpp"

namespace driftzip {

/// Sleeps, but still throws kCancelled if the caller asks for it.
void wait_for(std::chrono::milliseconds time, const Options& options);

/// The sole right, among processes, to write `path`. It waits its turn, and makes the folder.
/// Where the file system has no locks, a file that only one process can create stands in.
class FileLock {
 public:
  FileLock(const std::filesystem::path& path, const Options& options);
  ~FileLock();

 private:
  class Claim;

  Descriptor file_;
  std::unique_ptr<Claim> claim_;
};

/// Calls `write` with a temporary name, which becomes `path` only when whole and on disk. The
/// caller holds the path's lock.
void write_atomically(const std::filesystem::path& path,
                      const std::function<void(const std::filesystem::path&)>& write);

/// Makes `path` exist. A second process waits for the first and uses its file.
void create_once(const std::filesystem::path& path, const Options& options,
                 const std::function<void(const std::filesystem::path&)>& write);

}  // namespace driftzip
