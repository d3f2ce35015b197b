// In a step, the engine gives each lane a row for its context and one for each of its guesses. Then
// the lanes read in rounds. After each round, a lane goes on if its new context is one that the
// step has a row for. So a right guess saves a step, and the race that decides is always the usual
// one.
#include "codec/decode/stepper.hpp"

#include <algorithm>
#include <deque>
#include <vector>

#include "base/parallel.hpp"
#include "codec/decode/guess_plan.hpp"

namespace driftzip {
namespace {

/// Past these sizes, a step's time grows with its tokens, and guesses win nothing.
constexpr std::size_t kMostTokensInTrees = 16;
constexpr std::size_t kMostTokensInAChain = 4;

/// A lane while it has a slot in the engine.
struct Runner {
  int slot;
  BlockDecoder& block;
  std::size_t lane;
  Drafter* drafter;  ///< Shared by the block's lanes. Null if they get no guesses.
  /// How many tokens at the start of the lane's context are still those of the last request.
  std::size_t unchanged = 0;

  // Of the current step.
  GuessTree guesses;
  std::span<float> rows;
  int reached = -1;        ///< The guess that the context ends with.
  std::size_t length = 0;  ///< Of the context whose row is read next.

  [[nodiscard]] LaneDecoder& lanes() const { return block.lanes(); }

  /// Guesses at the token after the lane's own and `path`, which the draft `last` ends unless it is
  /// empty. None where the lane could not use the row that follows.
  [[nodiscard]] std::vector<Draft> draft(std::span<const Token> path, const Draft* last) const {
    if (drafter == nullptr || path.size() + 1 >= lanes().rows_wanted(lane)) return {};
    return drafter->draft(lane, path, lanes().coder(lane),
                          last != nullptr ? last->next : lanes().cursor(lane));
  }

  /// Takes the step's rows off the front of `room`.
  Engine::Request begin_step(std::span<float>& room) {
    rows = room.first((guesses.size() + 1) * lanes().predictor().vocabulary());
    room = room.subspan(rows.size());
    reached = -1;
    const std::span<const Token> context = lanes().context(lane);
    const std::size_t known = std::min(unchanged, lanes().take_unchanged(lane));
    unchanged = length = context.size();
    return {slot, context, rows, guesses, known};
  }

  void read_row() const {
    const std::size_t vocabulary = lanes().predictor().vocabulary();
    const std::span<float> row = rows.subspan((reached + 1) * vocabulary, vocabulary);
    lanes().read(lane, row);
    if (drafter != nullptr) drafter->note(lane, row);
  }

  /// Moves to the guess that has come true, if one has. Repair may have changed older tokens too.
  bool follow_guess() {
    if (guesses.empty() || !lanes().wants_row(lane)) return false;
    const std::span<const Token> context = lanes().context(lane);
    const std::size_t kept = lanes().take_unchanged(lane);
    unchanged = std::min(unchanged, kept);
    if (kept < length || context.size() != ++length) return false;
    const auto guess = std::ranges::find_if(guesses, [&](const Engine::Guess& each) {
      return each.parent == reached && each.token == context.back();
    });
    reached = static_cast<int>(guess - guesses.begin());
    return guess != guesses.end();
  }
};

/// The most tokens in a step that has guesses. 0 if these slots get none.
std::size_t room_for_guesses(const Runtime& runtime, const Engine& engine,
                             std::span<const Slot> slots) {
  // A model that cannot go back would read its whole context again after each wrong guess.
  if (!runtime.workspace.drafts || !slots[0].block->model().model->can_rewind()) return 0;
  // llama.cpp splits a batch whose slots have different numbers of tokens.
  if (!engine.takes_trees() && slots.size() > 1) return 0;
  const std::size_t most = std::min(
      engine.batch_size(), engine.takes_trees() ? kMostTokensInTrees : kMostTokensInAChain);
  return slots.size() <= most / 2 ? most : 0;
}

void add_guesses(const Engine& engine, std::size_t most_tokens, std::span<Runner* const> runners) {
  StepRoom room{most_tokens, engine.takes_trees()};
  for (const Runner* const runner : runners)
    room.context = std::max(room.context, runner->lanes().context(runner->lane).size());
  std::vector<GuessTree> trees = plan_guesses(
      runners.size(), room, [&](std::size_t i, std::span<const Token> path, const Draft* last) {
        return runners[i]->draft(path, last);
      });
  for (std::size_t i = 0; i < runners.size(); ++i) runners[i]->guesses = std::move(trees[i]);
}

/// Reads rounds of rows until no runner is left.
void read_rows(int threads, std::vector<Runner*>& runners) {
  while (!runners.empty()) {
    parallel_for(runners.size(), threads, [&](std::size_t i) { runners[i]->read_row(); });
    for (std::size_t i = 0; i < runners.size(); ++i) {
      if (i == 0 || &runners[i]->block != &runners[i - 1]->block) runners[i]->block.end_round();
    }
    std::erase_if(runners, [](Runner* runner) { return !runner->follow_guess(); });
  }
}

}  // namespace

void run_steps(Runtime& runtime, Engine& engine, std::span<const Slot> slots) {
  const std::size_t most_tokens = room_for_guesses(runtime, engine, slots);
  std::deque<Drafter> drafters;
  std::vector<Runner> runners;
  for (const auto& [block, lane] : slots) {
    // A draft runs the lane's own race, so no other coder has them.
    const bool drafts = most_tokens > 0 && block->settings().coder.kind == Coder::kRace;
    if (drafts && lane == 0) {
      drafters.emplace_back(block->predictor(), block->vocabulary());
      block->lanes().allow_running_ahead();
    }
    runners.push_back(
        {static_cast<int>(runners.size()), *block, lane, drafts ? &drafters.back() : nullptr});
  }
  const std::span<float> rows = runtime.workspace.rows(std::max(most_tokens, slots.size()),
                                                       slots[0].block->predictor().vocabulary());
  const Engine::Hooks hooks{[&](std::size_t /*rows*/) { runtime.progress.advance(0); },
                            runtime.models.filter};
  std::vector<Runner*> active;
  std::vector<Engine::Request> requests;
  for (;;) {
    for (Runner& runner : runners) {
      if (runner.lanes().wants_row(runner.lane)) active.push_back(&runner);
    }
    if (active.empty()) return;
    if (!drafters.empty()) add_guesses(engine, most_tokens, active);
    requests.clear();
    std::span<float> room = rows;
    for (Runner* const runner : active) requests.push_back(runner->begin_step(room));
    engine.evaluate(requests, hooks);
    read_rows(engine.threads(), active);
  }
}

}  // namespace driftzip
