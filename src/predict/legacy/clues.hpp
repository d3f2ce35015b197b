// What earlier text says about the next token, in format version 1. It is all counts, so both sides
// find the same.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "predict/sources.hpp"

namespace driftzip {

/// Evidence for one token.
struct Clue {
  /// Classes of how often a token has occurred.
  static constexpr int kCountClasses = 4;
  /// Classes of how long a context it has followed.
  static constexpr int kTiers = 6;
  static constexpr int kSeenKinds = 2 * kCountClasses;
  static constexpr int kKinds = kSeenKinds + 4 * kTiers;

  Token token = 0;
  /// For a token that has occurred: 2 * count class + far. For one that has followed this context:
  /// kSeenKinds + 4 * tier + 2 * (no tier is higher) + far. Far is outside the model's window.
  std::uint8_t kind = 0;
  float share = 0;  ///< Its part of the occurrences like it.
};

/// The clues to the token after the visible part of the first source.
void gather_clues(std::span<const Source> sources, std::size_t vocabulary,
                  std::vector<Clue>& clues);

}  // namespace driftzip
