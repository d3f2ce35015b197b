// Mixes clues into the model's row. A clue adds a * p + b * sqrt(p) + c to its token's p, with
// a, b, c >= 0 that are the same on both sides. The sum's log-error lies between zero and that
// of p, so the spread of errors never grows and the margin still holds.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "coders/side_stream.hpp"
#include "predict/clues.hpp"

namespace driftzip {

/// A clue's three terms, before their weights.
std::array<float, 3> clue_terms(const Clue& clue, float probability);

/// How strongly each group of clues counts in one window. The encoder chooses them.
struct Gains {
  static constexpr std::size_t kGroups = 5;
  static constexpr int kLevelBits = 3;
  static constexpr std::array<float, 1 << kLevelBits> kValues = {0, 0.125F, 0.25F, 0.5F,
                                                                 1, 2,      4,     12};

  std::array<std::uint8_t, kGroups> levels = {4, 4, 4, 4, 4};

  static constexpr Gains off() { return {{}}; }
  bool operator==(const Gains&) const = default;
};

/// Each window's gains are written as changes to those before.
void write_gains(const Gains& gains, const Gains& previous, SideWriter& side);
Gains read_gains(const Gains& previous, SideReader& side);

/// Leaves a Row.
void mix(std::span<const Clue> clues, const Gains& gains, std::span<float> row);

/// Fills a row from the clues alone, for drafts. Not part of the format.
void guess_row(std::span<const Clue> clues, std::span<float> row);

/// All that the choice of gains needs to know of one token.
struct MixSample {
  MixSample() = default;
  MixSample(std::span<const Clue> clues, Row row, Token token);

  float probability = 1;
  std::array<float, Gains::kGroups> added_to_token{};
  std::array<float, Gains::kGroups> added_to_all{};
};

/// The bits that the samples cost under these gains.
double mixed_cost(std::span<const MixSample> samples, const Gains& gains);

/// The gains that make the samples and the change from `previous` cheapest together.
Gains fit_gains(std::span<const MixSample> samples, const Gains& previous);

}  // namespace driftzip
