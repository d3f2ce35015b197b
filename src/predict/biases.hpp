// Corrections to the model's habits. A model that learned one layout keeps expecting it: GPT-2
// wants a blank line after every line. Earlier text only adds probability, so cannot undo that.
// A bias scales one token after another, by a factor that the encoder chooses and stores.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/row.hpp"
#include "coders/side_stream.hpp"

namespace driftzip {

struct Bias {
  Token previous = 0;
  Token token = 0;
  std::uint8_t grade = 0;  ///< The factor is 2^(0.75 (grade - 8)).

  bool operator==(const Bias&) const = default;
};

using Biases = std::vector<Bias>;

/// Scales the tokens that have a bias after `previous`, and the row to sum to 1 again.
void apply_biases(const Biases& biases, Token previous, std::span<float> row);

/// `biases` is `before` with grades changed and entries added.
void write_biases(const Biases& biases, const Biases& before, std::size_t vocabulary,
                  SideWriter& side);
Biases read_biases(Biases before, std::size_t vocabulary, SideReader& side);

/// Makes the changes that pay for themselves, in this window and the `windows_left` still to be
/// coded. `rows` are the model's own, for the tokens from `first` on.
Biases fit_biases(std::span<const Token> tokens, std::size_t first, std::span<const float> rows,
                  Biases before, std::size_t windows_left);

}  // namespace driftzip
