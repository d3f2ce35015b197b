#include "codec/decode/decode_loop.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/failure.hpp"
#include "platform/machine.hpp"

namespace driftzip {
namespace {

constexpr std::size_t kMostGuesses = 3;

/// A lane of a block, in its slot of the engine.
struct Seat {
  BlockDecoder* block;
  std::size_t lane;
};

/// One step costs the engine little more for a few tokens than for one, so a lone lane has it
/// check guesses too. Each right guess saves a step; the race that follows is the usual one.
void run_with_drafts(Runtime& runtime, Engine& engine, BlockDecoder& block) {
  const std::size_t vocabulary = block.predictor().vocabulary();
  const std::size_t most = std::min(kMostGuesses, engine.batch_size() - 1);
  const std::span<float> room = runtime.rows(most + 1, vocabulary);
  while (!block.finished()) {
    std::vector<Token> context = block.context(0);
    const std::size_t known = context.size();
    const std::vector<Token> guesses = block.draft(most, room.first(vocabulary));
    context.insert(context.end(), guesses.begin(), guesses.end());
    const Engine::Request request{0, context, room.first((guesses.size() + 1) * vocabulary)};
    engine.evaluate({&request, 1}, {.filter = runtime.filter});
    for (std::size_t i = 0; i <= guesses.size() && !block.finished(); ++i) {
      if (!std::ranges::equal(block.context(0), std::span(context).first(known + i))) break;
      block.read(0, room.subspan(i * vocabulary, vocabulary));
      block.advance();
    }
  }
}

void run_in_step(Runtime& runtime, Engine& engine, std::span<BlockDecoder* const> blocks,
                 std::span<const Seat> seats) {
  const std::size_t vocabulary = blocks[0]->predictor().vocabulary();
  const std::span<float> room = runtime.rows(seats.size(), vocabulary);
  std::vector<std::vector<Token>> contexts(seats.size());
  const auto poll = [&](std::size_t /*rows*/) { runtime.advance(0); };
  for (;;) {
    std::vector<Engine::Request> requests;
    for (std::size_t slot = 0; slot < seats.size(); ++slot) {
      if (!seats[slot].block->wants_row(seats[slot].lane)) continue;
      contexts[slot] = seats[slot].block->context(seats[slot].lane);
      requests.push_back(
          {static_cast<int>(slot), contexts[slot], room.subspan(slot * vocabulary, vocabulary)});
    }
    if (requests.empty()) return;
    engine.evaluate(requests, {poll, runtime.filter});
    parallel_for(requests.size(), engine.threads(), [&](std::size_t i) {
      const Seat& seat = seats[requests[i].slot];
      seat.block->read(seat.lane, requests[i].rows);
    });
    for (BlockDecoder* const block : blocks) {
      if (!block->finished()) block->advance();
    }
  }
}

void run_wave(Runtime& runtime, std::span<BlockDecoder* const> blocks) {
  std::vector<Seat> seats;
  std::size_t context = 0;
  for (BlockDecoder* const block : blocks) {
    context = std::max(context, block->predictor().longest_context());
    for (std::size_t lane = 0; lane < block->predictor().lanes(); ++lane) {
      seats.push_back({block, lane});
    }
  }
  const LoadedModel& model = blocks[0]->model();
  const std::uint64_t needed = seats.size() * runtime.cache_bytes(*model.model, context);
  if (needed > usable_memory()) {
    throw Error(ErrorCode::kEngine,
                fmt::format("the archive's {} lanes need {} MiB of memory; use a larger machine",
                            seats.size(), needed >> 20));
  }
  Engine& engine = runtime.engine(
      model, {Engine::Mode::kSteps, static_cast<int>(seats.size()), static_cast<int>(context)});
  // A model that cannot go back would read its whole context again after each wrong draft.
  if (seats.size() == 1 && runtime.drafts && model.model->can_rewind()) {
    run_with_drafts(runtime, engine, *blocks[0]);
  } else {
    run_in_step(runtime, engine, blocks, seats);
  }
}

}  // namespace

void decode_all(Runtime& runtime, std::span<BlockDecoder* const> blocks) {
  // The engine batches only neighbouring slots. With the longest lanes first, those still running
  // stay neighbours to the end.
  std::vector<BlockDecoder*> waiting(blocks.begin(), blocks.end());
  std::ranges::stable_sort(waiting, std::greater(), [](const BlockDecoder* block) {
    return block->predictor().lane_size(0);
  });
  while (!waiting.empty()) {
    const std::shared_ptr<const LanguageModel> model = waiting[0]->model().model;
    std::vector<BlockDecoder*> wave;
    std::size_t seats = 0;
    std::size_t context = 0;
    std::erase_if(waiting, [&](BlockDecoder* block) {
      const std::size_t more_seats = seats + block->predictor().lanes();
      const std::size_t longer = std::max(context, block->predictor().longest_context());
      const bool fits = block->model().model == model && more_seats <= kMaxLanes &&
                        more_seats * runtime.cache_bytes(*model, longer) <=
                            std::min(kCacheBudget, block->cache_room());
      if (!wave.empty() && !fits) return false;
      wave.push_back(block);
      seats = more_seats;
      context = longer;
      return true;
    });
    run_or_isolate<BlockDecoder>(wave, [&](auto some) { run_wave(runtime, some); });
  }
}

}  // namespace driftzip
