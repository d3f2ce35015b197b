// What earlier text says about the next token. It is all counts, so both sides find the same.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "predict/token_index.hpp"

namespace driftzip {

/// Evidence for one token.
struct Clue {
  /// Classes of how often a token has occurred.
  static constexpr int kCountClasses = 4;
  /// Classes of how long a context it has followed.
  static constexpr int kLevels = 6;
  static constexpr int kSeenKinds = 2 * kCountClasses;
  static constexpr int kKinds = kSeenKinds + 4 * kLevels;

  Token token = 0;
  /// For a token that has occurred: 2 * count class + far. For one that has followed this context:
  /// kSeenKinds + 4 * level + 2 * (no level is higher) + far. Far is outside the model's window.
  std::uint8_t kind = 0;
  float share = 0;  ///< Its part of the occurrences like it.
};

/// A part of the earlier text.
struct Source {
  const TokenIndex* index = nullptr;
  std::size_t visible = 0;    ///< Tokens from this one on are not known yet.
  std::size_t in_window = 0;  ///< Tokens from this one on are in the model's window.
  std::size_t recent = 0;     ///< How many of the last visible tokens count as seen.
};

/// The clues to the token after the visible part of the first source.
void gather_clues(std::span<const Source> sources, std::size_t vocabulary,
                  std::vector<Clue>& clues);

}  // namespace driftzip
