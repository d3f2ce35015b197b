// A range coder for answers with a logit. A yes takes the low part of the range, and a payload
// reads as zeros past its end, so a block that is all as expected has an empty payload.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "base/bits.hpp"
#include "cm/logistic.hpp"

namespace driftzip::cm {

inline constexpr std::uint64_t kFullRange = std::uint64_t{1} << 48;
inline constexpr std::uint64_t kLeastRange = kFullRange >> 8;

inline std::uint64_t yes_part(std::uint64_t range, int logit) {
  return (range >> 16) * static_cast<std::uint64_t>(squash(logit));
}

class BinaryEncoder {
 public:
  /// Writes `yes`, and returns it so that one function can serve both directions.
  bool code(int logit, bool yes) {
    const std::uint64_t part = yes_part(range_, logit);
    if (!yes) low_ += part;
    range_ = yes ? part : range_ - part;
    for (; range_ < kLeastRange; range_ <<= 8) shift_out_byte();
    return yes;
  }

  /// Ends the payload with one more byte at the most.
  std::string finish() {
    const auto rounded = [this](std::uint64_t unit) { return (low_ + unit - 1) / unit * unit; };
    low_ = rounded(kFullRange) < low_ + range_ ? rounded(kFullRange) : rounded(kLeastRange);
    shift_out_byte();
    return without_trailing_zeros(std::move(bytes_));
  }

 private:
  void shift_out_byte() {
    bool carry = low_ >= kFullRange;
    for (auto byte = bytes_.rbegin(); carry && byte != bytes_.rend(); ++byte) {
      *byte = static_cast<char>(static_cast<std::uint8_t>(*byte) + 1);
      carry = *byte == 0;
    }
    bytes_.push_back(static_cast<char>(low_ / kLeastRange));
    low_ = low_ % kLeastRange << 8;
  }

  std::string bytes_;
  std::uint64_t low_ = 0;
  std::uint64_t range_ = kFullRange;
};

/// Borrows the payload. Any bytes decode to some answers.
class BinaryDecoder {
 public:
  explicit BinaryDecoder(std::string_view payload)
      : payload_(payload), offset_(peek64(payload, 0) >> 16) {}

  bool code(int logit, bool /*unknown*/ = false) {
    const std::uint64_t part = yes_part(range_, logit);
    const bool yes = offset_ < part;
    if (!yes) offset_ -= part;
    range_ = yes ? part : range_ - part;
    for (; range_ < kLeastRange; range_ <<= 8) offset_ = offset_ << 8 | byte_at(payload_, next_++);
    return yes;
  }

 private:
  std::string_view payload_;
  std::uint64_t offset_;
  std::uint64_t range_ = kFullRange;
  std::uint64_t next_ = 6;
};

}  // namespace driftzip::cm
