// The small network that weighs a candidate's evidence, in format version 2.
//
// It has one hidden layer, and gives the two factors in a p^(3/4) + b p^(1/4). It never sees p.
// Its inputs and weights are whole numbers and no sum that matters passes 2^24, so floats compute
// it exactly, in any order and on any machine. `driftzip-lab fit-mixer` makes the weights.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>

#include "predict/evidence.hpp"

namespace driftzip {

inline constexpr std::size_t kHiddenUnits = 16;
inline constexpr std::size_t kTerms = 2;

using Hidden = std::array<float, kHiddenUnits>;
using Terms = std::array<float, kTerms>;

struct Network {
  static constexpr float kMostWeight = 127;  ///< In size. It does not bound the biases.
  static constexpr float kMostHidden = 8191;
  /// An output that is this much larger doubles its factor.
  static constexpr float kOctave = 16384;

  std::array<Hidden, kStepInputs> of_step;
  std::array<Hidden, kTokenInputs + kMatchInputs> of_candidate;
  Hidden hidden_biases;
  std::array<Hidden, kTerms> of_hidden;
  Terms output_biases;

  /// The part of the hidden sums that all candidates of a step share.
  [[nodiscard]] Hidden shared_sums(const std::array<std::uint8_t, kStepInputs>& inputs) const;
  [[nodiscard]] Hidden hidden(const Hidden& shared, const Candidate& candidate) const;
  [[nodiscard]] Terms factors(const Hidden& hidden) const;
};

/// The network of the format.
extern const Network kNetwork;

/// What the factors multiply: p^(3/4) and p^(1/4).
inline Terms powers_of(float probability) {
  const float root = std::sqrt(probability);
  const float fourth_root = std::sqrt(root);
  return {root * fourth_root, fourth_root};
}

}  // namespace driftzip
