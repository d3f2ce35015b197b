#include "codec/encode/window_batches.hpp"

#include <algorithm>
#include <vector>

namespace driftzip {
namespace {

using Task = BlockEncoder::Task;

/// Windows share a batch only while short, because each token attends over the whole shared cache.
constexpr std::size_t kSharedTokens = 512;
constexpr int kSharedWindows = 32;

/// Token by token, sharing would gain nothing and only move the logits.
int slots_for(const Options& options) { return options.setup.batch == 1 ? 1 : kSharedWindows; }

/// How many of the first tasks can share a batch. At least one.
std::size_t sharing(std::span<const Task> tasks, std::size_t slots) {
  if (tasks[0].continues) return 1;
  const auto room = std::min<std::size_t>(kSharedTokens, tasks[0].block->longest_segment());
  std::size_t count = 1;
  for (std::size_t tokens = tasks[0].context.size(); count < std::min(slots, tasks.size());
       ++count) {
    tokens += tasks[count].context.size();
    if (tokens > room || tasks[count].block->settings().window != tasks[0].block->settings().window)
      break;
  }
  return count;
}

void run_tasks(Runtime& runtime, std::span<const Task> tasks) {
  const BlockEncoder& first = *tasks[0].block;
  const std::size_t vocabulary = first.vocabulary();
  const int window = first.settings().window;
  // A window's earlier segments find their context in the slot, where its last one left it.
  Engine& engine =
      tasks[0].continues
          ? runtime.workspace.same_engine()
          : runtime.workspace.engine(first.model(),
                                     {Engine::Mode::kBatches, slots_for(runtime.options), window});

  std::span<float> room = runtime.workspace.rows(first.longest_segment(), vocabulary);
  std::vector<Engine::Request> requests;
  double bytes = 0;
  std::size_t tokens = 0;
  for (const Task& task : tasks) {
    requests.push_back(
        {static_cast<int>(requests.size()), task.context, room.first(task.rows() * vocabulary)});
    room = room.subspan(task.rows() * vocabulary);
    bytes += task.bytes;
    tokens += task.continues ? task.rows() : task.context.size();
  }
  const std::size_t batches = (tokens + engine.batch_size() - 1) / engine.batch_size();
  const double each_batch = bytes / static_cast<double>(batches);
  const auto report = [&](std::size_t /*rows*/) {
    const double done = std::min(bytes, each_batch);
    bytes -= done;
    runtime.progress.advance(done);
  };
  engine.evaluate(requests, {report, runtime.models.filter});
  runtime.progress.advance(bytes);  // Left over if the slots shared an opening.
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    tasks[i].block->code(tasks[i], requests[i].rows, engine.threads());
  }
}

/// A block whose search died out starts again with another salt, so this may take several passes.
void encode_together(Runtime& runtime, std::span<BlockEncoder* const> blocks) {
  for (;;) {
    std::vector<BlockEncoder*> pending(blocks.begin(), blocks.end());
    std::erase_if(pending, [](const BlockEncoder* block) { return block->finished(); });
    if (pending.empty()) return;
    std::vector<Task> tasks;
    for (BlockEncoder* const block : pending) block->begin_pass(tasks);
    for (std::span<const Task> rest = tasks; !rest.empty();) {
      const std::size_t count = sharing(rest, slots_for(runtime.options));
      run_tasks(runtime, rest.first(count));
      rest = rest.subspan(count);
    }
    for (BlockEncoder* const block : pending) block->end_pass();
  }
}

}  // namespace

void encode_tokens(Runtime& runtime, std::span<BlockEncoder* const> blocks) {
  run_or_isolate(blocks, [&](auto some) { encode_together(runtime, some); });
  // They would lie idle beside the next block's zstd and tokenizer, and raise the peak.
  runtime.workspace.drop_rows();
}

}  // namespace driftzip
