#pragma once

#include <string>
#include <string_view>

namespace driftzip {

/// One zstd frame without its four-byte magic number. Matches may reach back into `prefix`.
std::string zstd_pack(std::string_view bytes, std::string_view prefix = {});

/// Throws kDamaged if the frame is broken or holds more than `limit` bytes.
std::string zstd_unpack(std::string_view packed, std::size_t limit, std::string_view prefix = {});

/// The end of a frame's original bytes so far: the prefix of its next zstd block.
class RecentBytes {
 public:
  static constexpr std::size_t kSize = std::size_t{1} << 18;

  void add(std::string_view bytes) {
    bytes_ += bytes;
    if (bytes_.size() > kSize) bytes_.erase(0, bytes_.size() - kSize);
  }

  [[nodiscard]] std::string_view view() const { return bytes_; }

 private:
  std::string bytes_;
};

}  // namespace driftzip
