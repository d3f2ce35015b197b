#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace driftzip {

/// Packs bits into bytes, most significant first. The last byte is padded with zeros.
class BitWriter {
 public:
  /// Appends the low `count` bits of `value`.
  void put(std::uint64_t value, int count) {
    while (count-- > 0) {
      if (size_ % 8 == 0) bytes_.push_back(0);
      const unsigned bit = (value >> count) & 1U;
      bytes_.back() = static_cast<char>(bytes_.back() | (bit << (7 - size_ % 8)));
      ++size_;
    }
  }

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] const std::string& bytes() const { return bytes_; }

 private:
  std::string bytes_;
  std::size_t size_ = 0;
};

/// A stream reads as zeros past its end.
inline std::uint8_t byte_at(std::string_view stream, std::uint64_t index) {
  return index < stream.size() ? static_cast<std::uint8_t>(stream[index]) : 0;
}

/// The 64 bits that start `position` bits into a stream.
inline std::uint64_t peek64(std::string_view stream, std::uint64_t position) {
  const std::uint64_t first = position / 8;
  const unsigned skip = position % 8;
  std::uint64_t word = 0;
  for (std::uint64_t i = 0; i < 8; ++i) word = word << 8 | byte_at(stream, first + i);
  return word << skip | static_cast<unsigned>(byte_at(stream, first + 8)) >> (8 - skip);
}

/// Drops the zero bytes that a reader would supply anyway.
inline std::string without_trailing_zeros(std::string stream) {
  stream.erase(stream.find_last_not_of('\0') + 1);
  return stream;
}

}  // namespace driftzip
