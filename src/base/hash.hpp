#pragma once

#include <cstdint>

namespace driftzip {

inline constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15;

/// The SplitMix64 finaliser: the source of all pseudo-randomness in the format.
constexpr std::uint64_t mix64(std::uint64_t x) {
  x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9;
  x = (x ^ (x >> 27)) * 0x94D049BB133111EB;
  return x ^ (x >> 31);
}

/// Folds one more value into a running hash.
constexpr std::uint64_t fold(std::uint64_t hash, std::uint64_t value) {
  return mix64(hash + value + kGolden);
}

}  // namespace driftzip
