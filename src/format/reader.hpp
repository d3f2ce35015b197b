#pragma once

#include <cstdint>
#include <string_view>

#include "base/bits.hpp"

namespace driftzip {

/// Reads fields from untrusted bytes, most significant bit first. Borrows its input.
/// Past the end it yields zeros and becomes `exhausted`: check that before trusting a field.
class Reader {
 public:
  explicit Reader(std::string_view in) noexcept : in_(in) {}

  /// Up to 32 bits.
  std::uint32_t bits(int count) noexcept {
    const std::uint64_t ahead = peek64(in_, position_);
    position_ += count;
    return count == 0 ? 0 : static_cast<std::uint32_t>(ahead >> (64 - count));
  }

  bool flag() noexcept { return bits(1) != 0; }

  /// Moves to the next byte boundary and returns the bits skipped.
  std::uint32_t align() noexcept { return bits(static_cast<int>(-position_ % 8)); }

  /// Needs a byte boundary. Empty if fewer than `count` bytes remain.
  std::string_view bytes(std::uint64_t count) noexcept {
    const std::uint64_t start = offset();
    position_ += 8 * count;
    return exhausted() ? std::string_view() : in_.substr(start, count);
  }

  /// Needs a byte boundary.
  std::string_view rest() noexcept { return bytes(exhausted() ? 0 : in_.size() - offset()); }

  [[nodiscard]] std::uint64_t offset() const noexcept { return position_ / 8; }
  [[nodiscard]] bool exhausted() const noexcept { return position_ > 8 * in_.size(); }

 private:
  std::string_view in_;
  std::uint64_t position_ = 0;
};

}  // namespace driftzip
