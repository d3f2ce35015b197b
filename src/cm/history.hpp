#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "cm/tables.hpp"

namespace driftzip::cm {

/// All bytes so far, and a sparse index that finds a long repeat however far back it lies.
class History {
 public:
  /// Every kStride-th position is indexed, by the kKeyBytes before it.
  static constexpr std::uint32_t kStride = 16;
  static constexpr std::uint32_t kKeyBytes = 24;
  static constexpr std::size_t kMaxIndex = 1 << 22;

  [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(bytes_.size()); }
  std::uint8_t operator[](std::uint32_t position) const { return bytes_[position]; }

  void push(std::uint8_t byte) {
    // A position is entered one byte late, so that it never finds itself.
    if (size() % kStride == 0 && size() >= kKeyBytes) {
      index_.grow_to(std::min<std::size_t>(size() / 4, kMaxIndex));
      index_[key()] = size();
    }
    bytes_.push_back(byte);
  }

  /// An earlier position that may have the same bytes before it as the end has, or 0.
  std::uint32_t candidate() { return size() >= kKeyBytes ? index_[key()] : 0; }

  /// How many bytes before `position` equal the last ones, up to `most`.
  [[nodiscard]] std::uint32_t agreement(std::uint32_t position, std::uint32_t most) const {
    most = std::min(most, position);
    std::uint32_t length = 0;
    while (length < most && bytes_[position - length - 1] == bytes_[size() - length - 1]) ++length;
    return length;
  }

 private:
  [[nodiscard]] std::uint64_t key() const {
    std::uint64_t hash = 0;
    for (std::uint32_t back = kKeyBytes; back > 0; back -= 8) {
      const std::uint8_t* const from = &bytes_[size() - back];
      std::uint64_t word = 0;
#pragma GCC unroll 8
      for (int i = 0; i < 8; ++i) word |= std::uint64_t{from[i]} << (8 * i);
      hash = chain(hash, word);
    }
    return hash;
  }

  std::vector<std::uint8_t> bytes_;
  WordTable index_;
};

}  // namespace driftzip::cm
