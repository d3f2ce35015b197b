// Probabilities, logits and costs in fixed point. Integer arithmetic alone builds the tables.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

namespace driftzip::cm {

/// A probability is in units of 2^-16, and a logit, ln(p / (1 - p)), in units of 2^-8.
inline constexpr int kOne = 1 << 16;
inline constexpr int kMaxLogit = 2815;
/// Costs are in units of 2^-12 bit.
inline constexpr int kBit = 1 << 12;

extern const std::array<std::uint16_t, 2 * kMaxLogit + 1> kSquashTable;
extern const std::array<std::int16_t, 4096> kStretchTable;
extern const std::array<std::uint16_t, 2 * kMaxLogit + 1> kCostTable;

constexpr int clamp_logit(int logit) { return std::clamp(logit, -kMaxLogit, kMaxLogit); }

/// The probability of a clamped logit, from 1 to 65,535.
inline int squash(int logit) { return kSquashTable[logit + kMaxLogit]; }

/// The logit of a probability from 0 to 65,535.
inline int stretch(int probability) { return kStretchTable[probability >> 4]; }

/// What it costs to code `answer` where a yes has this clamped logit.
inline int cost_of(int logit, bool answer) {
  return kCostTable[(answer ? logit : -logit) + kMaxLogit];
}

/// The binary logarithm of a positive number, as a cost.
constexpr int log2_cost(std::uint32_t number) {
  int cost = 31;
  std::uint64_t mantissa = number;
  for (; mantissa >> 31 == 0; mantissa <<= 1) --cost;
  for (int unit = 1; unit < kBit; unit *= 2) {
    mantissa = mantissa * mantissa >> 31;
    const auto carry = static_cast<int>(mantissa >> 32);
    cost = 2 * cost + carry;
    mantissa >>= carry;
  }
  return cost;
}

}  // namespace driftzip::cm
