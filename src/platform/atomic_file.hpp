// The one way in which a file appears whole or not at all, for outputs and for the cache alike: it
// is written under a temporary name, flushed to disk and renamed, and then its folder is flushed.
// The two word their errors differently, so failure is reported here by false, with errno set.
#pragma once

#include <string>
#include <utility>

namespace driftzip {

/// A file system that cannot flush counts as having done so.
[[nodiscard]] bool flush_file(int fd);

/// Puts the folder's list of names on disk.
[[nodiscard]] bool flush_folder(const std::string& folder);

/// A file under a temporary name, which is deleted with this object unless it has been published.
class AtomicFile {
 public:
  enum class IfTaken { kReplace, kFail };

  explicit AtomicFile(std::string temporary) : temporary_(std::move(temporary)) {}
  ~AtomicFile();
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;

  /// Gives the flushed file its real name, in the same folder. kFail fails with EEXIST.
  [[nodiscard]] bool publish(const std::string& name, IfTaken if_taken);

  /// Whether it has its real name, which is so even if only the folder's flush failed.
  [[nodiscard]] bool is_published() const { return published_; }

 private:
  std::string temporary_;
  bool published_ = false;
};

}  // namespace driftzip
