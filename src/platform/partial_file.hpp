#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace driftzip {

/// A file that outlives a failed run: a header, and then bytes that are on disk as soon as they are
/// appended. Only its owner can read it, and only one process has it open. Offsets and sizes leave
/// the header out. All failures are kIo.
class PartialFile {
 public:
  /// Opens the file, or makes it with `header`. One that is there may have another header.
  PartialFile(std::string name, std::string_view header);
  /// Deletes the file if it holds nothing but `header`.
  ~PartialFile();
  PartialFile(const PartialFile&) = delete;
  PartialFile& operator=(const PartialFile&) = delete;

  [[nodiscard]] const std::string& name() const { return name_; }
  /// The file's first bytes, as many as `header` has.
  [[nodiscard]] const std::string& found_header() const { return found_header_; }
  [[nodiscard]] std::uint64_t size() const { return size_; }

  /// Fewer bytes at the end.
  [[nodiscard]] std::string read_at(std::uint64_t offset, std::size_t count) const;
  void append(std::string_view bytes);
  void truncate(std::uint64_t size);

 private:
  void take(std::string_view header);

  std::string name_;
  int fd_;
  std::string found_header_;
  bool ours_ = false;
  std::uint64_t size_ = 0;
};

}  // namespace driftzip
