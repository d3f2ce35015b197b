#include "engine/llama_pass.hpp"

#include <llama.h>

#include <algorithm>
#include <cassert>
#include <chrono>
#include <ctime>
#include <optional>

#include "driftzip/error.hpp"
#include "engine/backend.hpp"
#include "engine/kernels/own_kernels.hpp"
#include "engine/setups.hpp"
#include "engine/thread_governor.hpp"

namespace driftzip {
namespace {

llama_context* open_context(const LanguageModel& model, const Setup& setup, EngineShape shape,
                            int threads, std::size_t batch, OwnKernels& kernels) {
  const bool shared = shape.mode == EngineShape::Mode::kBatches;
  llama_context_params params = llama_context_default_params();
  params.n_seq_max = shape.slots;
  params.kv_unified = shared;
  // The engine wants room in a batch for a token of each slot.
  params.n_batch = params.n_ubatch = std::max<std::size_t>(batch, shape.slots);
  params.n_ctx = shared ? std::max(shape.tokens, shape.slots) : shape.tokens * shape.slots;
  params.n_threads = params.n_threads_batch = threads;
  const auto held = hold_backends();
  const bool own = leaves_kernels_to_driftzip(setup) && !has_accelerator();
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

class LlamaPass final : public Pass {
 public:
  LlamaPass(const LanguageModel& model, const Setup& setup, EngineShape shape, int threads,
            std::size_t batch)
      : context_(open_context(model, setup, shape, threads, batch, kernels_), llama_free) {
    // Single tokens are how the arithmetic coder gets the same logits twice, so they are left
    // alone.
    if (shape.mode == EngineShape::Mode::kSteps && setup.batch != 1) governor_.emplace(threads);
  }

  std::vector<float*> run(std::span<const Item> items) override {
    const auto start = std::chrono::steady_clock::now();
    const std::clock_t cpu_start = std::clock();
    decode(items);
    if (governor_) {
      const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
      governor_->note(time.count(), static_cast<double>(std::clock() - cpu_start) / CLOCKS_PER_SEC);
      llama_set_n_threads(context_.get(), governor_->threads(), governor_->threads());
    }
    std::vector<float*> logits(items.size());
    for (std::size_t i = 0; i < items.size(); ++i) {
      if (items[i].wanted) logits[i] = llama_get_logits_ith(context_.get(), static_cast<int>(i));
    }
    return logits;
  }

  std::size_t truncate(int slot, std::size_t tokens) override {
    llama_memory_t memory = llama_get_memory(context_.get());
    if (llama_memory_seq_rm(memory, slot, static_cast<llama_pos>(tokens), -1)) return tokens;
    // A recurrent model cannot go back: it starts over.
    llama_memory_seq_rm(memory, slot, -1, -1);
    return 0;
  }

  void clear() override { llama_memory_clear(llama_get_memory(context_.get()), false); }

 private:
  void decode(std::span<const Item> items) {
    const std::size_t size = items.size();
    std::vector<llama_token> tokens(size);
    std::vector<llama_pos> positions(size);
    std::vector<std::int32_t> ones(size, 1);
    std::vector<llama_seq_id> slots(size);
    std::vector<llama_seq_id*> slot_lists(size);
    std::vector<std::int8_t> wanted(size);
    for (std::size_t i = 0; i < size; ++i) {
      assert(!items[i].cached && items[i].hidden == 0);
      tokens[i] = static_cast<llama_token>(items[i].token);
      positions[i] = static_cast<llama_pos>(items[i].position());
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
  }

  std::optional<ThreadGovernor> governor_;
  OwnKernels kernels_;
  std::unique_ptr<llama_context, void (*)(llama_context*)> context_;
};

}  // namespace

std::unique_ptr<Pass> make_llama_pass(const LanguageModel& model, const Setup& setup,
                                      EngineShape shape, int threads, std::size_t batch) {
  return std::make_unique<LlamaPass>(model, setup, shape, threads, batch);
}

}  // namespace driftzip
