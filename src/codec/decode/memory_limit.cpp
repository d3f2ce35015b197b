#include "codec/decode/memory_limit.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "codec/choices.hpp"
#include "codec/model_loader.hpp"
#include "driftzip/error.hpp"
#include "engine/setups.hpp"
#include "store/footprint.hpp"
#include "store/presets.hpp"
#include "store/store.hpp"

namespace driftzip {
namespace {

/// The program, the vocabulary, a frame's memory, and the most that repair's search can hold.
constexpr std::uint64_t kFixedBytes = std::uint64_t{128} << 20;
/// The program and its buffers, when no language model is loaded.
constexpr std::uint64_t kProgramBytes = std::uint64_t{16} << 20;
/// A token's share of the search tree and of the indexes of clues.
constexpr std::uint64_t kBytesPerToken = 512;
/// The engine holds a batch of logits, and its graph another. Each lane adds a row.
constexpr std::uint64_t kRows = 2 * 128 + 64;

std::optional<Footprint> footprint_for(const Options& options, const ModelId& id) {
  // An archive can name a preset by its file's fingerprint too.
  if (const Preset* const preset = find_preset(id)) return footprint_of_preset(preset->number);
  return footprint_of_files(model_files(name_or_default(options.model, kNoModel)));
}

std::uint64_t weight_bytes(const ModelRun& run, const Footprint& model) {
  if (model.suits_own_pass && suits_own_forward_pass(run.setup, run.weights)) {
    return model.file_bytes * 17 / 16;  // That pass keeps a copy of each block's scale.
  }
  if (run.weights == Weights::kNative) return model.file_bytes;
  const std::uint64_t each = run.setup.precision == Precision::kF32 ? 4 : 2;
  return std::max(model.file_bytes, each * model.parameters);
}

/// Our own forward pass also keeps scales and hidden states for each token of its KV cache.
std::uint64_t with_states(std::uint64_t cache_bytes) { return cache_bytes * 8 / 7; }

[[noreturn]] void throw_over_limit(std::uint64_t needed, ContextMemory context,
                                   std::uint64_t limit) {
  const auto mebibytes = [](std::uint64_t bytes) { return ((bytes - 1) >> 20) + 1; };
  throw Error(ErrorCode::kLimit,
              fmt::format("decoding needs {} MiB of memory, over the limit of {} MiB; give "
                          "--memory {}M if you trust the archive",
                          mebibytes(needed), limit >> 20,
                          mebibytes(needed - context.now + context.at_most)));
}

}  // namespace

void check_context_memory(const Options& options, ContextMemory context) {
  const std::uint64_t needed = kProgramBytes + context.now;
  const std::uint64_t limit = options.memory.value_or(kDefaultMemory);
  if (needed > limit) throw_over_limit(needed, context, limit);
}

std::uint64_t check_memory(const Options& options, const BlockShape& shape) {
  const std::optional<Footprint> model = footprint_for(options, shape.settings.model);
  if (!model) return options.memory.value_or(kDefaultMemory);
  const std::size_t window = shape.settings.window;
  const std::size_t lead_in = shape.settings.lead_in().value_or(0);
  const std::size_t opening = std::max(lead_in, shape.settings.prime ? window / 2 : 0);
  const std::size_t context = std::min(window, opening + (shape.tokens - 1) / shape.lanes + 1);

  const std::uint64_t weights = weight_bytes(run_for_archive(options, shape.settings), *model);
  const std::uint64_t others = weights + kFixedBytes + shape.context.now +
                               kBytesPerToken * shape.tokens +
                               kRows * model->vocabulary * sizeof(float);
  const std::uint64_t needed =
      others + with_states(shape.lanes *
                           kv_cache_bytes(model->cache_values_per_token, context, options.setup));
  const std::uint64_t limit = options.memory.value_or(kDefaultMemory + weights);
  if (needed <= limit) return (limit - others) * 7 / 8;
  throw_over_limit(needed, shape.context, limit);
}

}  // namespace driftzip
