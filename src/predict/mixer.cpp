#include "predict/mixer.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/simd.hpp"
#include "predict/mixer_weights.hpp"

namespace driftzip {
namespace {

/// Seen tokens; then short and long matches, each near and far.
std::size_t group_of(int kind) {
  if (kind < Clue::kSeenKinds) return 0;
  const int level = (kind - Clue::kSeenKinds) / 4;
  return 1 + 2 * (level >= 2) + kind % 2;
}

float addition(const Clue& clue, float probability) {
  const std::array<float, 3> terms = clue_terms(clue, probability);
  const std::array<float, 3>& weights = kClueWeights[clue.kind];
  return weights[0] * terms[0] + weights[1] * terms[1] + weights[2] * terms[2];
}

double cost_of_change(const Gains& gains, const Gains& previous) {
  SideWriter side;
  write_gains(gains, previous, side);
  return side.cost_in_bits();
}

}  // namespace

std::array<float, 3> clue_terms(const Clue& clue, float probability) {
  return {clue.kind < Clue::kSeenKinds ? probability : probability * clue.share,
          std::sqrt(probability * clue.share), clue.share};
}

void write_gains(const Gains& gains, const Gains& previous, SideWriter& side) {
  side.flag(gains != previous);
  if (gains == previous) return;
  for (std::size_t group = 0; group < Gains::kGroups; ++group) {
    const bool changed = gains.levels[group] != previous.levels[group];
    side.flag(changed);
    if (changed) side.bits(gains.levels[group], Gains::kLevelBits);
  }
}

Gains read_gains(const Gains& previous, SideReader& side) {
  Gains gains = previous;
  if (!side.flag()) return gains;
  for (std::uint8_t& level : gains.levels) {
    if (side.flag()) level = static_cast<std::uint8_t>(side.bits(Gains::kLevelBits));
  }
  return gains;
}

void mix(std::span<const Clue> clues, const Gains& gains, std::span<float> row) {
  if (gains == Gains::off()) return;
  // A token can have two clues, and both must see the model's own probability.
  std::vector<float> additions(clues.size());
  double total = 1;
  for (std::size_t i = 0; i < clues.size(); ++i) {
    const float gain = Gains::kValues[gains.levels[group_of(clues[i].kind)]];
    additions[i] = gain * addition(clues[i], row[clues[i].token]);
    total += additions[i];
  }
  for (std::size_t i = 0; i < clues.size(); ++i) row[clues[i].token] += additions[i];
  simd::scale(row, static_cast<float>(1 / total));
}

void guess_row(std::span<const Clue> clues, std::span<float> row) {
  std::ranges::fill(row, 0.25F / static_cast<float>(row.size()));
  float total = 0.25F;
  for (const Clue& clue : clues) {
    // Each level of match is trusted twice as much as the one below.
    const int level = clue.kind < Clue::kSeenKinds ? 0 : (clue.kind - Clue::kSeenKinds) / 4;
    const float weight = clue.share * static_cast<float>(1 << level);
    row[clue.token] += weight;
    total += weight;
  }
  simd::scale(row, 1 / total);
}

MixSample::MixSample(std::span<const Clue> clues, Row row, Token token) : probability(row[token]) {
  for (const Clue& clue : clues) {
    const float added = addition(clue, row[clue.token]);
    added_to_all[group_of(clue.kind)] += added;
    if (clue.token == token) added_to_token[group_of(clue.kind)] += added;
  }
}

double mixed_cost(std::span<const MixSample> samples, const Gains& gains) {
  double bits = 0;
  for (const MixSample& sample : samples) {
    float token = sample.probability;
    float all = 1;
    for (std::size_t group = 0; group < Gains::kGroups; ++group) {
      token += Gains::kValues[gains.levels[group]] * sample.added_to_token[group];
      all += Gains::kValues[gains.levels[group]] * sample.added_to_all[group];
    }
    bits -= std::log2(token / all);
  }
  return bits;
}

Gains fit_gains(std::span<const MixSample> samples, const Gains& previous) {
  Gains best = previous;
  double best_cost = mixed_cost(samples, best) + cost_of_change(best, previous);
  const auto consider = [&](const Gains& gains) {
    const double cost = mixed_cost(samples, gains) + cost_of_change(gains, previous);
    if (cost >= best_cost) return;
    best = gains;
    best_cost = cost;
  };
  // Groups overlap, so one alone may never pay for a change where all together would.
  for (std::size_t level = 0; level < Gains::kValues.size(); ++level) {
    Gains even;
    even.levels.fill(static_cast<std::uint8_t>(level));
    consider(even);
  }
  for (int pass = 0; pass < 2; ++pass) {
    for (std::size_t group = 0; group < Gains::kGroups; ++group) {
      for (std::size_t level = 0; level < Gains::kValues.size(); ++level) {
        Gains gains = best;
        gains.levels[group] = static_cast<std::uint8_t>(level);
        consider(gains);
      }
    }
  }
  return best;
}

}  // namespace driftzip
