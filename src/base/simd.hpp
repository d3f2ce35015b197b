// The loops that touch every token of a row, compiled for each CPU and chosen at run time.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/row.hpp"

namespace driftzip::simd {

/// No loop uses vectors of more 32-bit elements than this.
inline constexpr std::size_t kMaxVectorWidth = 16;

/// The order in which the softmax adds up its terms, which decides the last bits of a row.
enum class SoftmaxOrder {
  kNative,  ///< One running sum for each element of this CPU's vectors.
  kAvx2,    ///< At most eight running sums, as on AVX2, even if this CPU's vectors are wider.
};

/// Whether the two orders differ on this CPU.
bool has_wide_vectors();

/// Turns logits into probabilities. A logit more than 72 below the largest counts as 72 below,
/// which keeps every probability a normal float. False if a logit is NaN or the largest is not
/// finite.
[[nodiscard]] bool softmax(std::span<const float> logits, std::span<float> row,
                           SoftmaxOrder order = SoftmaxOrder::kNative);

void scale(std::span<float> values, float factor);

/// Appends the tokens with a probability of at least `threshold`, and returns the largest
/// probability among the others.
float collect_heavy(Row row, float threshold, std::vector<Token>& heavy);

/// The first token from `from` on whose probability is above `threshold`, or the row's size.
Token find_above(Row row, Token from, float threshold);

/// The smallest `longforms[y] ^ target` over tokens with low < row[y] <= high. `skip_exact`
/// leaves out the token whose longform is `target`. UINT32_MAX if there is none.
std::uint32_t nearest_longform(Row row, std::span<const std::uint32_t> longforms, float low,
                               float high, std::uint32_t target, bool skip_exact);

}  // namespace driftzip::simd
