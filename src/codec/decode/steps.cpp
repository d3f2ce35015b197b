// A step of the model waits on memory for its weights, so more tokens in it come almost free. They
// come from a block's lanes, from the blocks of several archives, or from drafts.
#include "codec/decode/steps.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/parallel.hpp"
#include "platform/machine.hpp"

namespace driftzip {
namespace {

constexpr std::size_t kMostGuesses = 3;

/// A lane of a block. Its index in its Batch is its slot in the engine.
struct Slot {
  BlockDecoder* block;
  std::size_t lane;
};

/// Blocks that take their steps together.
struct Batch {
  std::vector<BlockDecoder*> blocks;
  std::vector<Slot> slots;
  std::size_t context = 0;  ///< The longest of any lane.

  void add(BlockDecoder* block) {
    blocks.push_back(block);
    for (std::size_t lane = 0; lane < block->predictor().lanes(); ++lane)
      slots.push_back({block, lane});
    context = std::max(context, block->predictor().longest_context());
  }

  [[nodiscard]] const LoadedModel& model() const { return blocks[0]->model(); }

  [[nodiscard]] std::uint64_t cache_bytes() const {
    return slots.size() *
           kv_cache_bytes(model().model->cache_values_per_token(), context, model().setup);
  }

  [[nodiscard]] bool has_room_for(BlockDecoder* block) const {
    if (blocks.empty()) return true;
    Batch larger = *this;
    larger.add(block);
    return block->model().runs_like(model()) && larger.slots.size() <= kMaxLanes &&
           larger.cache_bytes() <= std::min(kCacheBudget, block->cache_room());
  }
};

/// A lone lane has the model check guesses too. Each right guess saves a step; the race that
/// follows is the usual one.
void run_with_drafts(Runtime& runtime, Engine& engine, BlockDecoder& block) {
  const std::size_t vocabulary = block.predictor().vocabulary();
  const std::size_t most = std::min(kMostGuesses, engine.batch_size() - 1);
  const std::span<float> room = runtime.workspace.rows(most + 1, vocabulary);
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

void run_in_step(Runtime& runtime, Engine& engine, const Batch& batch) {
  const std::size_t vocabulary = batch.blocks[0]->predictor().vocabulary();
  const std::span<float> room = runtime.workspace.rows(batch.slots.size(), vocabulary);
  std::vector<std::vector<Token>> contexts(batch.slots.size());
  const auto poll = [&](std::size_t /*rows*/) { runtime.progress.advance(0); };
  for (;;) {
    std::vector<Engine::Request> requests;
    for (std::size_t slot = 0; slot < batch.slots.size(); ++slot) {
      const auto [block, lane] = batch.slots[slot];
      if (!block->wants_row(lane)) continue;
      contexts[slot] = block->context(lane);
      requests.push_back(
          {static_cast<int>(slot), contexts[slot], room.subspan(slot * vocabulary, vocabulary)});
    }
    if (requests.empty()) return;
    engine.evaluate(requests, {poll, runtime.filter});
    parallel_for(requests.size(), engine.threads(), [&](std::size_t i) {
      const Slot& slot = batch.slots[requests[i].slot];
      slot.block->read(slot.lane, requests[i].rows);
    });
    for (BlockDecoder* const block : batch.blocks) {
      if (!block->finished()) block->advance();
    }
  }
}

void run_batch(Runtime& runtime, std::span<BlockDecoder* const> blocks) {
  Batch batch;
  for (BlockDecoder* const block : blocks) batch.add(block);
  if (const std::uint64_t needed = batch.cache_bytes(); needed > usable_memory()) {
    throw Error(ErrorCode::kEngine,
                fmt::format("the archive's {} lanes need {} MiB of memory; use a larger machine",
                            batch.slots.size(), needed >> 20));
  }
  Engine& engine = runtime.workspace.engine(
      batch.model(), {Engine::Mode::kSteps, static_cast<int>(batch.slots.size()),
                      static_cast<int>(batch.context)});
  // A model that cannot go back would read its whole context again after each wrong draft.
  if (batch.slots.size() == 1 && runtime.drafts && batch.model().model->can_rewind()) {
    run_with_drafts(runtime, engine, *blocks[0]);
  } else {
    run_in_step(runtime, engine, batch);
  }
}

}  // namespace

void decode_tokens(Runtime& runtime, std::span<BlockDecoder* const> blocks) {
  // The engine batches only neighbouring slots. With the longest lanes first, those still running
  // stay neighbours to the end.
  std::vector<BlockDecoder*> waiting(blocks.begin(), blocks.end());
  std::ranges::stable_sort(waiting, std::greater(), [](const BlockDecoder* block) {
    return block->predictor().lane_size(0);
  });
  while (!waiting.empty()) {
    Batch batch;
    std::vector<BlockDecoder*> later;
    for (BlockDecoder* const block : waiting) {
      batch.has_room_for(block) ? batch.add(block) : later.push_back(block);
    }
    run_or_isolate<BlockDecoder>(batch.blocks, [&](auto some) { run_batch(runtime, some); });
    waiting = std::move(later);
  }
}

}  // namespace driftzip
