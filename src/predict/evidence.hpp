// What earlier text says about the next token, in format version 2: the inputs of the network.
// They are small whole numbers made from counts and the vocabulary, so both sides find the same.
// docs/mixing.md defines each.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/vocabulary.hpp"
#include "predict/sources.hpp"

namespace driftzip {

inline constexpr std::size_t kStepInputs = 13;
inline constexpr std::size_t kTokenInputs = 10;
inline constexpr std::size_t kMatchInputs = 9;

/// The inputs that depend on a token alone.
struct TokenTraits {
  std::uint8_t rarity = 0;  ///< Vocabularies list their common tokens first.
  std::uint8_t length = 0;
  std::uint8_t opens_with_space = 0;
  std::uint8_t ends_in_letter = 0;
  std::uint8_t ends_in_digit = 0;
  std::uint8_t ends_beyond_ascii = 0;
};

std::vector<TokenTraits> traits_of(const Vocabulary& vocabulary);

/// A token that has occurred lately, or has followed the present context.
struct Candidate {
  Token token = 0;
  /// The token inputs, then the match inputs, which are zero if it has not followed the context.
  std::array<std::uint8_t, kTokenInputs + kMatchInputs> inputs{};
  std::uint8_t match_length = 0;
  bool far = false;  ///< None of its longest matches is in the model's window.

  bool operator==(const Candidate&) const = default;
};

struct Evidence {
  std::array<std::uint8_t, kStepInputs> inputs{};  ///< Those that all candidates share.
  std::vector<Candidate> candidates;

  bool operator==(const Evidence&) const = default;
};

/// The evidence on the token after the visible part of the first source.
void gather_evidence(std::span<const Source> sources, std::span<const TokenTraits> traits,
                     Evidence& evidence);

}  // namespace driftzip
