#include "codec/decode/drafts.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "base/simd.hpp"
#include "predict/clues.hpp"

namespace driftzip {
namespace {

/// A guess is worth its place in the batch down to about this chance of being reached and right.
constexpr float kLeastChance = 0.08F;

void guess_row(std::span<const Clue> clues, std::span<float> row) {
  std::ranges::fill(row, 0.25F / static_cast<float>(row.size()));
  float total = 0.25F;
  for (const Clue& clue : clues) {
    // Each tier of match is trusted twice as much as the one below.
    const int tier = clue.kind < Clue::kSeenKinds ? 0 : (clue.kind - Clue::kSeenKinds) / 4;
    const float weight = clue.share * static_cast<float>(1 << tier);
    row[clue.token] += weight;
    total += weight;
  }
  simd::scale(row, 1 / total);
}

}  // namespace

std::vector<Token> draft_tokens(LaneReader& reader, Cursor cursor, std::size_t most,
                                std::span<float> scratch) {
  Predictor& predictor = reader.predictor();
  assert(predictor.lanes() == 1);
  const std::size_t step = predictor.lane(0).size();
  most = std::min(most, predictor.window_at(0, step).end - step - 1);
  std::vector<Token> guesses;
  std::vector<Clue> clues;
  for (float chance = 1; guesses.size() < most;) {
    gather_clues(predictor.sources(0, step + guesses.size()), scratch.size(), clues);
    guess_row(clues, scratch);
    const Choice guess = reader.coder(0).decode(cursor, scratch).items[0];
    // The model agrees with a guess about as often as the clues alone are sure of the race.
    chance *= std::min(1.0F, std::sqrt(scratch[guess.token]) * (1 + guess.lead) / 2);
    if (chance < kLeastChance) break;
    guesses.push_back(guess.token);
    predictor.lane(0).push(guess.token);
    cursor = guess.next;
  }
  predictor.lane(0).truncate(step);
  return guesses;
}

}  // namespace driftzip
