#pragma once

#include <cstdint>
#include <numeric>
#include <vector>

#include "base/hash.hpp"
#include "base/row.hpp"

namespace driftzip {

/// A seeded shuffle of all ℓ-bit numbers. Token y has entry y; the rest go unused. The shuffle is
/// spelled out because the standard library's differs between implementations.
inline std::vector<std::uint32_t> shuffled_longforms(std::size_t vocabulary, std::uint32_t seed) {
  std::vector<std::uint32_t> table(std::size_t{1} << longform_bits(vocabulary));
  std::iota(table.begin(), table.end(), 0);
  const std::uint64_t key = fold(0, seed);
  for (std::size_t i = table.size() - 1; i > 0; --i) {
    std::swap(table[i], table[fold(key, i) % (i + 1)]);
  }
  table.resize(vocabulary);
  return table;
}

}  // namespace driftzip
