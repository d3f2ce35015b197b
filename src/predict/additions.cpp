#include "predict/additions.hpp"

#include <cmath>

#include "predict/legacy/clue_weights.hpp"
#include "predict/legacy/clues.hpp"
#include "predict/network.hpp"

namespace driftzip {
namespace {

/// Group 0 is for tokens that were only seen. Then come short and long matches, each near and far.
std::uint8_t match_group(bool is_long, bool far) { return 1 + 2 * is_long + far; }

Addition addition_of(const Clue& clue, float probability) {
  const bool seen = clue.kind < Clue::kSeenKinds;
  const std::array<float, 3>& weights = kClueWeights[clue.kind];
  const float amount = weights[0] * (seen ? probability : probability * clue.share) +
                       weights[1] * std::sqrt(probability * clue.share) + weights[2] * clue.share;
  if (seen) return {clue.token, 0, amount};
  const int tier = (clue.kind - Clue::kSeenKinds) / 4;
  return {clue.token, match_group(tier >= 2, clue.kind % 2 == 1), amount};
}

std::vector<Addition> from_clues(std::span<const Source> sources, Row row) {
  thread_local std::vector<Clue> clues;
  gather_clues(sources, row.size(), clues);
  std::vector<Addition> additions;
  additions.reserve(clues.size());
  for (const Clue& clue : clues) additions.push_back(addition_of(clue, row[clue.token]));
  return additions;
}

std::vector<Addition> from_network(std::span<const Source> sources,
                                   std::span<const TokenTraits> traits, Row row) {
  thread_local Evidence evidence;
  gather_evidence(sources, traits, evidence);
  // The row is read in a loop of its own, so that its cache misses overlap.
  std::vector<Addition> additions(evidence.candidates.size());
  auto addition = additions.begin();
  for (const Candidate& candidate : evidence.candidates) {
    const std::uint8_t group =
        candidate.match_length == 0 ? 0 : match_group(candidate.match_length >= 3, candidate.far);
    *addition++ = {candidate.token, group, row[candidate.token]};
  }
  const Hidden shared = kNetwork.shared_sums(evidence.inputs);
  addition = additions.begin();
  for (const Candidate& candidate : evidence.candidates) {
    float& amount = (addition++)->amount;
    const Terms powers = powers_of(amount);
    const Terms factors = kNetwork.factors(kNetwork.hidden(shared, candidate));
    amount = factors[0] * powers[0] + factors[1] * powers[1];
  }
  return additions;
}

}  // namespace

AdditionRule::AdditionRule(Framing framing, const Vocabulary& vocabulary)
    : uses_network_(rules_of(framing).mixer == MixerKind::kNetwork) {
  if (uses_network_) traits_ = traits_of(vocabulary);
}

std::vector<Addition> AdditionRule::additions(std::span<const Source> sources, Row row) const {
  return uses_network_ ? from_network(sources, traits_, row) : from_clues(sources, row);
}

}  // namespace driftzip
