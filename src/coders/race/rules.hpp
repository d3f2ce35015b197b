// The rules that the race encoder and decoder share. docs/format.md specifies them.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "base/hash.hpp"
#include "base/row.hpp"

namespace driftzip::race {

/// No token races slower than this, which keeps each within reach of 32 bits.
inline constexpr float kWeightFloor = 0x1p-24F;
inline constexpr int kMinPop = -3;
inline constexpr int kMaxPop = 32;

/// Makes a winner pop about -log2 of its probability on average. docs/race.md derives it.
inline constexpr double kPopOffset = 1.2;

/// T[k] = ceil(2^32 (1 - exp(-2^(-k-1.2)))) for k from -3 to 31, and T[32] = 0.
inline constexpr std::array<std::uint32_t, kMaxPop - kMinPop + 1> kPopThresholds = {
    4162941548, 3541942548, 2496574496, 1515751892, 840023119, 442841617, 227443011, 115268290,
    58026119,   29111721,   14580610,   7296503,    3649803,   1825289,   912742,    456395,
    228204,     114104,     57053,      28527,      14264,     7132,      3566,      1783,
    892,        446,        223,        112,        56,        28,        14,        7,
    4,          2,          1,          0};

/// The bits that a winner at `distance` takes off the stack. A negative count pushes zeros.
constexpr int pop_count(std::uint32_t distance) {
  int pop = kMinPop;
  while (distance < kPopThresholds[pop - kMinPop]) ++pop;
  return pop;
}

/// The time that a token of weight 1 takes over `distance`: exponential with mean 1 if the distance
/// is uniform, and never less than distance / 2^32.
inline double time_over(std::uint32_t distance) { return -std::log1p((distance + 0.5) * -0x1p-32); }

inline float weight_of(float probability) { return std::max(probability, kWeightFloor); }

inline constexpr std::uint32_t kFirstFactor = 0x9E3779B1;
inline constexpr std::uint32_t kSecondFactor = 0x85EBCA6B;

/// Newton's iteration for an odd number's inverse modulo 2^32.
constexpr std::uint32_t inverse_of(std::uint32_t odd) {
  std::uint32_t inverse = odd;
  for (int i = 0; i < 4; ++i) inverse *= 2 - odd * inverse;
  return inverse;
}

inline constexpr std::uint32_t kFirstInverse = inverse_of(kFirstFactor);
inline constexpr std::uint32_t kSecondInverse = inverse_of(kSecondFactor);

/// `chain` hashes the salt and all earlier tokens; `below` is bits 32 to 63 of the stack.
constexpr std::uint64_t key_of(std::uint64_t chain, std::uint32_t below) {
  return mix64(chain ^ below);
}

/// The longforms of one race. A longform's top bits, its slot, are a keyed permutation of the
/// token, so the tokens nearest to the stream can be listed without visiting the others.
struct Longforms {
  std::uint64_t key;
  int bits;

  [[nodiscard]] std::uint32_t mask() const { return (1U << bits) - 1; }
  /// At least half the bits, which makes the xor-shift its own inverse.
  [[nodiscard]] int shift() const { return (bits + 1) / 2; }
  [[nodiscard]] std::uint32_t low_key() const { return static_cast<std::uint32_t>(key); }
  [[nodiscard]] std::uint32_t high_key() const { return static_cast<std::uint32_t>(key >> 32); }

  [[nodiscard]] std::uint32_t slot_of(Token token) const {
    const std::uint32_t x = ((token ^ low_key()) * kFirstFactor) & mask();
    return (((x ^ (x >> shift())) + high_key()) * kSecondFactor) & mask();
  }

  /// The inverse of `slot_of`. The result may lie past the vocabulary.
  [[nodiscard]] Token token_in(std::uint32_t slot) const {
    const std::uint32_t x = (slot * kSecondInverse - high_key()) & mask();
    return (((x ^ (x >> shift())) * kFirstInverse) ^ low_key()) & mask();
  }

  [[nodiscard]] std::uint32_t of(Token token) const {
    return slot_of(token) << (32 - bits) |
           static_cast<std::uint32_t>(fold(key, token) >> (32 + bits));
  }
};

}  // namespace driftzip::race
