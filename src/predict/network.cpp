#include "predict/network.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

namespace driftzip {
namespace {

static_assert(kHiddenUnits * Network::kMostHidden * Network::kMostWeight < 0x1p24F);

/// The vectors that every 64-bit CPU has. The work is too small to choose wider ones at run time.
constexpr std::size_t kLanes = 4;
using Floats = float __attribute__((vector_size(kLanes * sizeof(float))));

Floats load(const Hidden& values, std::size_t unit) {
  Floats vector;
  std::memcpy(&vector, &values[unit], sizeof vector);
  return vector;
}

void store(Floats vector, Hidden& values, std::size_t unit) {
  std::memcpy(&values[unit], &vector, sizeof vector);
}

/// Unrolled, so that the sums stay in registers.
template <std::size_t Count>
[[gnu::always_inline]] inline void add_weighted(const std::uint8_t* inputs, const Hidden* weights,
                                                Hidden& sums) {
#pragma GCC unroll 16
  for (std::size_t i = 0; i < Count; ++i) {
    const auto input = static_cast<float>(inputs[i]);
#pragma GCC unroll 4
    for (std::size_t unit = 0; unit < kHiddenUnits; unit += kLanes) {
      store(load(sums, unit) + input * load(weights[i], unit), sums, unit);
    }
  }
}

/// 2^(output / kOctave) at whole octaves, and a straight line between them. That is how a float's
/// value follows its bits.
float factor_of(float output) {
  const float bounded = std::clamp(output, -32 * Network::kOctave, 12 * Network::kOctave);
  constexpr auto kStep = static_cast<std::int32_t>(0x1p23F / Network::kOctave);
  return std::bit_cast<float>(static_cast<std::int32_t>(bounded) * kStep + (127 << 23));
}

}  // namespace

const Network kNetwork = {
#include "predict/network_weights.inc"
};

Hidden Network::shared_sums(const std::array<std::uint8_t, kStepInputs>& inputs) const {
  Hidden sums = hidden_biases;
  add_weighted<kStepInputs>(inputs.data(), of_step.data(), sums);
  return sums;
}

Hidden Network::hidden(const Hidden& shared, const Candidate& candidate) const {
  Hidden sums = shared;
  add_weighted<kTokenInputs>(candidate.inputs.data(), of_candidate.data(), sums);
  if (candidate.match_length > 0) {
    add_weighted<kMatchInputs>(&candidate.inputs[kTokenInputs], &of_candidate[kTokenInputs], sums);
  }
  Hidden clamped;
#pragma GCC unroll 4
  for (std::size_t unit = 0; unit < kHiddenUnits; unit += kLanes) {
    const Floats sum = load(sums, unit);
    const Floats positive = sum > 0 ? sum : Floats{};
    store(positive < kMostHidden ? positive : Floats{} + kMostHidden, clamped, unit);
  }
  return clamped;
}

Terms Network::factors(const Hidden& hidden) const {
  Terms result{};
#pragma GCC unroll 2
  for (std::size_t term = 0; term < kTerms; ++term) {
    Floats sum{};
#pragma GCC unroll 4
    for (std::size_t unit = 0; unit < kHiddenUnits; unit += kLanes) {
      sum += load(hidden, unit) * load(of_hidden[term], unit);
    }
    result[term] = factor_of((sum[0] + sum[1]) + (sum[2] + sum[3]) + output_biases[term]);
  }
  return result;
}

}  // namespace driftzip
