#include "engine/engine.hpp"

#include <llama.h>

#include <algorithm>

#include "base/parallel.hpp"
#include "base/simd.hpp"
#include "driftzip/error.hpp"
#include "engine/backend.hpp"
#include "platform/machine.hpp"

namespace driftzip {
namespace {

// The fastest size, from the sweep in docs/performance.md.
constexpr int kDefaultBatch = 128;

llama_context* open_context(const LanguageModel& model, const Setup& setup, Engine::Shape shape,
                            int threads, std::size_t batch, OwnKernels& kernels) {
  const bool shared = shape.mode == Engine::Mode::kBatches;
  llama_context_params params = llama_context_default_params();
  params.n_seq_max = shape.slots;
  params.kv_unified = shared;
  // The engine wants room in a batch for a token of each slot.
  params.n_batch = params.n_ubatch = std::max<std::size_t>(batch, shape.slots);
  params.n_ctx = shared ? std::max(shape.tokens, shape.slots) : shape.tokens * shape.slots;
  params.n_threads = params.n_threads_batch = threads;
  // A user who names a CPU variant, an attention kernel or single tokens gets the engine's own.
  const bool own = setup.cpu == Cpu::kAuto && !setup.flash_attention && setup.batch != 1 &&
                   setup.gpu_layers == 0 && ggml_backend_dev_count() == 1;
  if (own) {
    params.cb_eval = OwnKernels::substitute;
    params.cb_eval_user_data = &kernels;
  }
  params.flash_attn_type =
      setup.flash_attention.value_or(own && setup.cache_type != Precision::kF32)
          ? LLAMA_FLASH_ATTN_TYPE_ENABLED
          : LLAMA_FLASH_ATTN_TYPE_DISABLED;
  params.type_k = params.type_v =
      setup.cache_type == Precision::kF32 ? GGML_TYPE_F32 : GGML_TYPE_F16;
  params.no_perf = true;
  take_engine_errors();
  llama_context* const context = llama_init_from_model(model.handle(), params);
  if (context == nullptr) {
    throw Error(ErrorCode::kEngine, "cannot start the engine (" + take_engine_errors() +
                                        "); free some memory, or lower --batch");
  }
  return context;
}

}  // namespace

Engine::Engine(const LanguageModel& model, const Setup& setup, Shape shape)
    : shape_(shape),
      vocabulary_(model.vocabulary().size()),
      threads_(usable_threads(setup.threads)),
      batch_size_(std::min(setup.batch > 0 ? setup.batch : kDefaultBatch, shape.tokens)),
      context_(open_context(model, setup, shape, threads_, batch_size_, kernels_), llama_free),
      cached_(shape.slots) {}

void Engine::clear() {
  llama_memory_clear(llama_get_memory(context_.get()), false);
  for (std::vector<Token>& tokens : cached_) tokens.clear();
}

/// Cuts a slot back to what the request can reuse, and returns how many tokens that is.
std::size_t Engine::rewind(const Request& request) {
  std::vector<Token>& cached = cached_.at(request.slot);
  const auto reusable =
      request.context.first(request.context.size() - request.rows.size() / vocabulary_);
  std::size_t kept = std::ranges::mismatch(cached, reusable).in1 - cached.begin();
  llama_memory_t memory = llama_get_memory(context_.get());
  if (kept < cached.size() &&
      !llama_memory_seq_rm(memory, request.slot, static_cast<llama_pos>(kept), -1)) {
    // A recurrent model cannot go back: it starts over.
    llama_memory_seq_rm(memory, request.slot, -1, -1);
    kept = 0;
  }
  cached.assign(request.context.begin(), request.context.end());
  return kept;
}

void Engine::evaluate(std::span<const Request> requests, const Hooks& hooks) {
  std::vector<Item> items;
  for (const Request& request : requests) {
    const std::size_t first_row = request.context.size() - request.rows.size() / vocabulary_;
    for (std::size_t at = rewind(request); at < request.context.size(); ++at) {
      float* const row = at < first_row ? nullptr : &request.rows[(at - first_row) * vocabulary_];
      items.push_back({request.slot, request.context.first(at + 1), row != nullptr, row});
    }
  }
  run(items, hooks);
}

void Engine::evaluate_unread(std::span<const Token> context) {
  clear();
  std::vector<Item> items;
  for (std::size_t at = 0; at < context.size(); ++at) {
    items.push_back({0, context.first(at + 1), true, nullptr});
  }
  run(items, {});
  clear();
}

void Engine::run(std::span<const Item> items, const Hooks& hooks) {
  try {
    // Batches of equal size: a last one of a few tokens would run at the speed of single steps.
    for (std::size_t left = (items.size() + batch_size_ - 1) / batch_size_; left > 0; --left) {
      const std::size_t size = (items.size() + left - 1) / left;
      run_batch(items.first(size), hooks);
      items = items.subspan(size);
    }
  } catch (...) {
    clear();  // The slots claim tokens that never ran.
    throw;
  }
}

void Engine::run_batch(std::span<const Item> items, const Hooks& hooks) {
  const std::size_t size = items.size();
  std::vector<llama_token> tokens(size);
  std::vector<llama_pos> positions(size);
  std::vector<std::int32_t> ones(size, 1);
  std::vector<llama_seq_id> slots(size);
  std::vector<llama_seq_id*> slot_lists(size);
  std::vector<std::int8_t> wanted(size);
  for (std::size_t i = 0; i < size; ++i) {
    tokens[i] = static_cast<llama_token>(items[i].context.back());
    positions[i] = static_cast<llama_pos>(items[i].context.size() - 1);
    slots[i] = items[i].slot;
    slot_lists[i] = &slots[i];
    wanted[i] = static_cast<std::int8_t>(items[i].wanted);
  }
  const llama_batch batch{static_cast<std::int32_t>(size),
                          tokens.data(),
                          nullptr,
                          positions.data(),
                          ones.data(),
                          slot_lists.data(),
                          wanted.data()};
  if (llama_decode(context_.get(), batch) != 0) {
    throw Error(ErrorCode::kEngine, "the engine failed (" + take_engine_errors() +
                                        "); free some memory, or lower --batch");
  }

  std::vector<std::pair<const Item*, float*>> outputs;
  for (std::size_t i = 0; i < size; ++i) {
    if (items[i].row == nullptr) continue;
    outputs.emplace_back(&items[i], llama_get_logits_ith(context_.get(), static_cast<int>(i)));
  }
  parallel_for(outputs.size(), threads_, [&](std::size_t i) {
    const auto [item, logits] = outputs[i];
    if (logits != nullptr && hooks.filter) hooks.filter(item->context, {logits, vocabulary_});
    if (logits == nullptr || !simd::softmax({logits, vocabulary_}, {item->row, vocabulary_})) {
      throw Error(ErrorCode::kEngine,
                  "the model gave predictions that are not numbers; check the model file, or "
                  "try other --flash-attn, --precision or --weights settings");
    }
  });
  if (hooks.after_batch) hooks.after_batch(outputs.size());
}

}  // namespace driftzip
