#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace driftzip {

/// The probability that a bit is 1, in units of 2^-24.
using Chance = std::uint32_t;
inline constexpr int kChanceBits = 24;
inline constexpr Chance kCertain = Chance{1} << kChanceBits;
inline constexpr Chance kEven = kCertain / 2;

/// Rounds a probability, leaving both values of the bit possible.
Chance to_chance(double probability);

/// A bit and the chance with which it is coded.
struct Decision {
  Chance chance = kEven;
  bool bit = false;
};

/// A binary range coder. A zero takes the low part of the range, so zeros alone give no bytes.
class RangeEncoder {
 public:
  void put(Decision decision);
  /// Ends the stream with as few bytes as identify it.
  [[nodiscard]] std::string finish();

 private:
  void shift_out_byte();

  std::string bytes_;
  std::uint64_t low_ = 0;
  std::uint32_t range_ = UINT32_MAX;
};

/// A decoder's whole state, as a value: copying it saves a place in the stream.
struct RangeDecoder {
  std::uint64_t position = 0;
  std::uint32_t code = 0;
  std::uint32_t range = UINT32_MAX;

  static RangeDecoder start(std::string_view stream);
  bool get(std::string_view stream, Chance chance);
};

}  // namespace driftzip
