#include "codec/decode/guess_plan.hpp"

#include <algorithm>

namespace driftzip {
namespace {

/// The time that a step's `number`th token adds, where a step of one token with no context takes 1.
/// These are estimates for a CPU; a clock would make decoding differ from run to run.
float cost_of_token(std::size_t number, const StepRoom& room) {
  if (number == 1) return 1 + static_cast<float>(room.context) / 6000;
  if (!room.takes_trees) return 0.07F;
  // The own pass multiplies two tokens at once. The first of a pair is charged less than it takes,
  // since it makes room for a second.
  return (number % 2 == 0 ? 0.05F : 0.22F) + static_cast<float>(room.context) / 20000;
}

struct Offer {
  std::size_t lane;
  int parent;
  std::vector<Token> path;  ///< Of the guesses before it.
  Draft draft;
  float worth;
};

}  // namespace

std::vector<GuessTree> plan_guesses(std::size_t lanes, const StepRoom& room,
                                    const DraftSource& source) {
  std::size_t tokens = 0;
  float time = 0;
  while (tokens < lanes) time += cost_of_token(++tokens, room);
  auto expected = static_cast<float>(lanes);
  const auto pays = [&](float worth) {
    return tokens < room.most_tokens && worth * time > expected * cost_of_token(tokens + 1, room);
  };

  std::vector<Offer> offers;
  const auto ask = [&](std::size_t lane, int parent, const std::vector<Token>& path,
                       const Draft* last, float worth) {
    for (const Draft& draft : source(lane, path, last)) {
      offers.push_back({lane, parent, path, draft, worth * draft.chance});
      if (!room.takes_trees) break;
    }
  };
  for (std::size_t lane = 0; lane < lanes && pays(1); ++lane) ask(lane, -1, {}, nullptr, 1);

  std::vector<GuessTree> trees(lanes);
  while (!offers.empty()) {
    const auto best = std::ranges::max_element(offers, {}, &Offer::worth);
    if (!pays(best->worth)) break;
    Offer taken = std::move(*best);
    offers.erase(best);
    GuessTree& tree = trees[taken.lane];
    tree.push_back({taken.draft.token, taken.parent});
    time += cost_of_token(++tokens, room);
    expected += taken.worth;
    if (!pays(taken.worth)) break;  // No other offer is worth more, nor anything that follows it.
    taken.path.push_back(taken.draft.token);
    ask(taken.lane, static_cast<int>(tree.size()) - 1, taken.path, &taken.draft, taken.worth);
  }
  return trees;
}

}  // namespace driftzip
