#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>

namespace driftzip {

using Token = std::uint32_t;

/// One probability per token: positive normal floats that sum to 1, as `softmax` makes them.
using Row = std::span<const float>;

inline constexpr std::size_t kMaxVocabulary = std::size_t{1} << 20;

/// The bits needed to name a token: the paper's ℓ.
constexpr int longform_bits(std::size_t vocabulary) {
  return std::max(1, static_cast<int>(std::bit_width(vocabulary - 1)));
}

}  // namespace driftzip
