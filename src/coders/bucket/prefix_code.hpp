#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "base/bits.hpp"

namespace driftzip {

inline constexpr int kMaxCodeLength = 15;

/// Huffman code lengths of at most kMaxCodeLength. A symbol that never occurs gets 0.
std::vector<std::uint8_t> huffman_lengths(std::span<const std::uint64_t> counts);

/// The code that names a bucket: canonical from its lengths, or unary if there are none.
class PrefixCode {
 public:
  explicit PrefixCode(std::vector<std::uint8_t> lengths = {});

  void write(std::size_t symbol, BitWriter& out) const;

  /// Reads a symbol and moves `position` past it. Nullopt if none below `symbols` matches.
  std::optional<std::size_t> read(std::string_view stream, std::uint64_t& position,
                                  std::size_t symbols) const;

 private:
  std::vector<std::uint8_t> lengths_;
  std::vector<std::uint32_t> codes_;
};

}  // namespace driftzip
