// In a step, the engine gives each lane a row for its context and one for each of its guesses. Then
// the lanes read in rounds. After each round, a lane goes on if its new context is one that the
// step has a row for. So a right guess saves a step, and the race that decides is always the usual
// one.
#include "codec/decode/stepper.hpp"

#include <algorithm>
#include <cassert>
#include <vector>

#include "base/parallel.hpp"
#include "codec/decode/guess_plan.hpp"

namespace driftzip {
namespace {

/// Past these sizes, a step's time grows with its tokens, and guesses win nothing.
constexpr std::size_t kMostTokensInTrees = 16;
constexpr std::size_t kMostTokensInAChain = 4;

/// A slot's part in a step.
struct Turn {
  int number;  ///< Of the slot.
  Slot slot;
  std::vector<Token> context;  ///< Of the row that it reads next.
  GuessTree guesses;
  std::span<float> rows;
  int reached = -1;  ///< The guess that the context ends with.

  [[nodiscard]] std::span<float> next_row() const {
    const std::size_t vocabulary = rows.size() / (guesses.size() + 1);
    return rows.subspan((reached + 1) * vocabulary, vocabulary);
  }

  /// Moves to the guess that has come true, if one has. Repair may have changed older tokens too.
  bool follow_lane() {
    if (guesses.empty() || !slot.block->wants_row(slot.lane)) return false;
    const std::vector<Token> now = slot.block->context(slot.lane);
    context.push_back(now.back());
    const auto guess = std::ranges::find_if(guesses, [&](const Engine::Guess& each) {
      return each.parent == reached && each.token == now.back();
    });
    reached = static_cast<int>(guess - guesses.begin());
    return guess != guesses.end() && context == now;
  }
};

/// The most tokens in a step that has guesses. 0 if these slots get none.
std::size_t room_for_guesses(const Runtime& runtime, const Engine& engine,
                             std::span<const Slot> slots) {
  // A model that cannot go back would read its whole context again after each wrong guess.
  if (!runtime.drafts || !slots[0].block->model().model->can_rewind()) return 0;
  // llama.cpp splits a batch whose slots have different numbers of tokens.
  if (!engine.takes_trees() && slots.size() > 1) return 0;
  const std::size_t most = std::min(
      engine.batch_size(), engine.takes_trees() ? kMostTokensInTrees : kMostTokensInAChain);
  return slots.size() <= most / 2 ? most : 0;
}

void add_guesses(const Engine& engine, std::size_t most_tokens, std::span<Turn> turns) {
  StepRoom room{most_tokens, engine.takes_trees()};
  for (const Turn& turn : turns) room.context = std::max(room.context, turn.context.size());
  std::vector<GuessTree> trees = plan_guesses(
      turns.size(), room, [&](std::size_t i, std::span<const Token> path, const Draft* last) {
        return turns[i].slot.block->draft(turns[i].slot.lane, path, last);
      });
  for (std::size_t i = 0; i < turns.size(); ++i) turns[i].guesses = std::move(trees[i]);
}

void compute_rows(Runtime& runtime, Engine& engine, std::span<float> room, std::span<Turn> turns) {
  const std::size_t vocabulary = turns[0].slot.block->predictor().vocabulary();
  std::vector<Engine::Request> requests;
  std::vector<Token> chain;
  for (Turn& turn : turns) {
    turn.rows = room.first((turn.guesses.size() + 1) * vocabulary);
    room = room.subspan(turn.rows.size());
    if (engine.takes_trees() || turn.guesses.empty()) {
      requests.push_back({turn.number, turn.context, turn.rows, turn.guesses});
      continue;
    }
    assert(turns.size() == 1);
    chain = turn.context;
    for (const Engine::Guess& guess : turn.guesses) chain.push_back(guess.token);
    requests.push_back({turn.number, chain, turn.rows});
  }
  const auto poll = [&](std::size_t /*rows*/) { runtime.progress.advance(0); };
  engine.evaluate(requests, {poll, runtime.filter});
}

void read_rows(int threads, std::vector<Turn> turns) {
  while (!turns.empty()) {
    parallel_for(turns.size(), threads, [&](std::size_t i) {
      turns[i].slot.block->read(turns[i].slot.lane, turns[i].next_row());
    });
    for (std::size_t i = 0; i < turns.size(); ++i) {
      if (i == 0 || turns[i].slot.block != turns[i - 1].slot.block) turns[i].slot.block->advance();
    }
    std::vector<Turn> going_on;
    for (Turn& turn : turns) {
      if (turn.follow_lane()) going_on.push_back(std::move(turn));
    }
    turns = std::move(going_on);
  }
}

}  // namespace

void run_steps(Runtime& runtime, Engine& engine, std::span<const Slot> slots) {
  const std::size_t most_tokens = room_for_guesses(runtime, engine, slots);
  if (most_tokens > 0) {
    for (const Slot& slot : slots) slot.block->start_drafts();
  }
  const std::span<float> room = runtime.workspace.rows(std::max(most_tokens, slots.size()),
                                                       slots[0].block->predictor().vocabulary());
  for (;;) {
    std::vector<Turn> turns;
    for (std::size_t number = 0; number < slots.size(); ++number) {
      const auto [block, lane] = slots[number];
      if (block->wants_row(lane))
        turns.push_back({static_cast<int>(number), slots[number], block->context(lane)});
    }
    if (turns.empty()) return;
    add_guesses(engine, most_tokens, turns);
    compute_rows(runtime, engine, room, turns);
    read_rows(engine.threads(), std::move(turns));
  }
}

}  // namespace driftzip
