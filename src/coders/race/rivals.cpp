#include "coders/race/rivals.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cmath>
#include <numeric>

#include "base/simd.hpp"
#include "coders/race/rules.hpp"

namespace driftzip::race {
namespace {

constexpr std::size_t kGrades = 80;

/// About how many quarter octaves a probability lies below 1. A float's bits rise with its
/// logarithm, by 2^23 for each octave.
std::size_t grade_of(float probability) {
  const int below = (std::bit_cast<int>(1.0F) - std::bit_cast<int>(probability)) >> 21;
  return std::clamp<int>(below, 0, kGrades - 1);
}

}  // namespace

Rivals::Rivals(Row probabilities, Token true_token)
    : row(probabilities), token(true_token), bits(longform_bits(row.size())) {
  assert(token < row.size());
  std::vector<Token> heavy;
  heavy.reserve(256);
  const float lighter = simd::collect_heavy(row, std::ldexp(16.0F, -bits), heavy);
  std::erase(heavy, token);

  // The order only decides speed, so a counting sort will do.
  std::array<std::uint32_t, kGrades> next{};
  for (const Token rival : heavy) ++next[grade_of(row[rival])];
  std::exclusive_scan(next.begin(), next.end(), next.begin(), 0U);
  head.resize(heavy.size());
  head_weights.resize(heavy.size());
  for (const Token rival : heavy) {
    const std::uint32_t place = next[grade_of(row[rival])]++;
    head[place] = rival;
    head_weights[place] = weight_of(row[rival]);
  }

  tail_weights.resize(head.size() + 1, weight_of(lighter));
  for (std::size_t i = head.size(); i-- > 0;) {
    tail_weights[i] = std::max(tail_weights[i + 1], head_weights[i]);
  }
}

}  // namespace driftzip::race
