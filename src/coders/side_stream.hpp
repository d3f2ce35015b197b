#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "coders/range_coder.hpp"

namespace driftzip {

/// An adaptive estimate of one bit, from a prior and the bits so far.
class BitModel {
 public:
  /// The prior, in sixteenths of an observation.
  constexpr BitModel(std::uint32_t zeros = 8, std::uint32_t ones = 8)
      : zeros_(zeros), ones_(ones) {}

  [[nodiscard]] Chance chance() const;
  void update(bool bit) { (bit ? ones_ : zeros_) += 16; }

 private:
  std::uint32_t zeros_;
  std::uint32_t ones_;
};

/// Collects a block's side information. It is coded only by `finish`, so that parts can be made
/// in one order, weighed, and joined in another.
class SideWriter {
 public:
  void flag(bool value) { decisions_.push_back({kEven, value}); }
  void bit(bool value, BitModel& model);
  void bits(std::uint32_t value, int count);
  /// Elias gamma: zero costs one bit.
  void number(std::uint32_t value);
  void append(const SideWriter& other);

  [[nodiscard]] double cost_in_bits() const;
  /// Empty if every value was zero or false.
  [[nodiscard]] std::string finish() const;

 private:
  std::vector<Decision> decisions_;
};

/// Reads what a SideWriter wrote. Borrows the stream; a copy continues from the same place.
class SideReader {
 public:
  explicit SideReader(std::string_view stream)
      : stream_(stream), decoder_(RangeDecoder::start(stream)) {}

  bool flag() { return decoder_.get(stream_, kEven); }
  bool bit(BitModel& model);
  std::uint32_t bits(int count);
  /// Throws kDamaged if the number is above `limit`.
  std::uint32_t number(std::uint64_t limit);

 private:
  std::string_view stream_;
  RangeDecoder decoder_;
};

/// Throws kDamaged for a field that no encoder writes.
[[noreturn]] void throw_damaged(std::string_view detail);

}  // namespace driftzip
