// The stream is one long binary fraction. The encoder narrows an interval [low, low + range) around
// it with each bit, and writes the interval's leading byte whenever the range falls under 2^24. The
// decoder keeps the same range, and the fraction's offset into it as `code`.
#include "coders/range_coder.hpp"

#include <algorithm>
#include <cassert>

#include "base/bits.hpp"

namespace driftzip {
namespace {

constexpr std::uint32_t kMinRange = 1U << 24;

/// The size of a zero's part. With range >= 2^24 and 0 < chance < 2^24, neither part is empty.
std::uint32_t zero_part(std::uint32_t range, Chance chance) {
  assert(range >= kMinRange && chance > 0 && chance < kCertain);
  return range - static_cast<std::uint32_t>((std::uint64_t{range} * chance) >> kChanceBits);
}

}  // namespace

Chance to_chance(double probability) {
  return static_cast<Chance>(std::clamp(probability * kCertain + 0.5, 1.0, kCertain - 1.0));
}

void RangeEncoder::put(Decision decision) {
  const std::uint32_t split = zero_part(range_, decision.chance);
  if (decision.bit) low_ += split;
  range_ = decision.bit ? range_ - split : split;
  for (; range_ < kMinRange; range_ <<= 8) shift_out_byte();
}

void RangeEncoder::shift_out_byte() {
  // A carry out of the 32 bits that `low_` stands for runs back through the bytes already written.
  bool carry = (low_ >> 32) != 0;
  for (auto byte = bytes_.rbegin(); carry && byte != bytes_.rend(); ++byte) {
    *byte = static_cast<char>(static_cast<std::uint8_t>(*byte) + 1);
    carry = *byte == 0;
  }
  bytes_.push_back(static_cast<char>(low_ >> 24));
  low_ = (low_ & 0xFFFFFF) << 8;
}

std::string RangeEncoder::finish() {
  // Of the values in the range, take one that ends in the most zero bytes.
  for (const int zeros : {32, 24}) {
    const std::uint64_t mask = (std::uint64_t{1} << zeros) - 1;
    if (const std::uint64_t rounded = (low_ + mask) & ~mask; rounded < low_ + range_) {
      low_ = rounded;
      break;
    }
  }
  shift_out_byte();
  return without_trailing_zeros(std::move(bytes_));
}

RangeDecoder RangeDecoder::start(std::string_view stream) {
  return {.position = 4, .code = static_cast<std::uint32_t>(peek64(stream, 0) >> 32)};
}

bool RangeDecoder::get(std::string_view stream, Chance chance) {
  const std::uint32_t split = zero_part(range, chance);
  const bool bit = code >= split;
  if (bit) code -= split;
  range = bit ? range - split : split;
  for (; range < kMinRange; range <<= 8) code = code << 8 | byte_at(stream, position++);
  return bit;
}

}  // namespace driftzip
