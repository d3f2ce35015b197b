// A step of the model waits on memory for its weights, so more tokens in it come almost free. They
// come from a block's lanes, from the blocks of several archives, or from drafts.
#include "codec/decode/steps.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "codec/decode/stepper.hpp"
#include "platform/machine.hpp"

namespace driftzip {
namespace {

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
  run_steps(runtime, engine, batch.slots);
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
