// Spends a step's spare tokens on the likeliest guesses, among all its lanes.
//
// A guess is reached only if those before it are right, so its worth is the product of their
// chances. The best one so far joins its lane's tree while it would raise the step's tokens for
// each unit of time. Then the guesses that follow it compete too.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "codec/decode/drafts.hpp"
#include "engine/engine.hpp"

namespace driftzip {

/// What a step offers to guesses, and at what price.
struct StepRoom {
  std::size_t most_tokens = 0;  ///< Guesses and the lanes' own tokens together.
  /// Whether it runs on driftzip's own forward pass. Otherwise a lane's guesses must form a chain.
  bool takes_trees = false;
  std::size_t context = 0;  ///< Of its longest lane.
};

/// Gives guesses at what follows `path` in a lane, likeliest first. `last` is the draft that ends
/// the path, or null if that is empty.
using DraftSource = std::function<std::vector<Draft>(std::size_t lane, std::span<const Token> path,
                                                     const Draft* last)>;

using GuessTree = std::vector<Engine::Guess>;

/// A tree for each of so many lanes.
std::vector<GuessTree> plan_guesses(std::size_t lanes, const StepRoom& room,
                                    const DraftSource& source);

}  // namespace driftzip
