// Corrections to the model's habits. A model that learned one layout keeps expecting it: GPT-2
// wants a blank line after every line. Clues can only add probability, so they cannot undo that.
// A bias scales one token after another, by a factor that the encoder chooses and stores.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "coders/row.hpp"
#include "coders/side_stream.hpp"

namespace driftzip {

struct Bias {
  Token previous = 0;
  Token token = 0;
  std::uint8_t level = 0;  ///< The factor is 2^(0.75 (level - 8)).

  bool operator==(const Bias&) const = default;
};

using Biases = std::vector<Bias>;

/// Leaves a Row.
void apply_biases(const Biases& biases, Token previous, std::span<float> row);

/// `biases` is `before` with levels changed and entries added.
void write_biases(const Biases& biases, const Biases& before, std::size_t vocabulary,
                  SideWriter& side);
Biases read_biases(Biases before, std::size_t vocabulary, SideReader& side);

/// One token of a window, with the model's own row.
struct BiasSample {
  Token previous;
  Token token;
  Row row;
};

/// Makes the changes that pay for themselves, here and in the `windows_left` still to be coded.
Biases fit_biases(std::span<const BiasSample> samples, Biases before, std::size_t windows_left);

}  // namespace driftzip
