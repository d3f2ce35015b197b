#pragma once

#include <algorithm>
#include <string>
#include <string_view>

namespace driftzip {

/// One zstd frame without its four-byte magic number. Matches may reach back into `prefix`.
std::string zstd_pack(std::string_view bytes, std::string_view prefix = {});

/// The same at a level that is a hundred times as fast.
std::string zstd_pack_quickly(std::string_view bytes, std::string_view prefix);

/// The same for one of many small blocks: its time goes by the block's size, not by the prefix's.
std::string zstd_pack_flushed(std::string_view bytes, std::string_view prefix);

/// Throws kDamaged if the frame is broken or holds more than `limit` bytes.
std::string zstd_unpack(std::string_view packed, std::size_t limit, std::string_view prefix = {});

/// What `zstd_pack` made of some bytes with no prefix, so that it need not run on them again.
struct KnownZstdSize {
  std::string_view bytes;
  std::size_t size = 0;

  [[nodiscard]] std::size_t size_of(std::string_view text) const {
    return text == bytes ? size : zstd_pack(text).size();
  }
};

/// The end of a group's original bytes so far: the prefix of its next zstd block.
class RecentBytes {
 public:
  static constexpr std::size_t kSize = std::size_t{1} << 18;

  void add(std::string_view bytes) {
    bytes_ += bytes;
    // Trimming seldom keeps a tiny block from moving the whole buffer.
    if (bytes_.size() > 2 * kSize) bytes_.erase(0, bytes_.size() - kSize);
  }

  [[nodiscard]] std::string_view view() const {
    return std::string_view(bytes_).substr(bytes_.size() - std::min(bytes_.size(), kSize));
  }

 private:
  std::string bytes_;
};

}  // namespace driftzip
