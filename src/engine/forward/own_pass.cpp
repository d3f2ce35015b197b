// The fast forward pass, written out, with no graph between it and the kernels. reference_pass.cpp
// says what it must compute.
//
// A layer is five jobs for the threads: attention, and four for its products, with the activation
// function and the residual sums fused in. Between them comes a little work for each token, such as
// a norm and the rounding of the next product's inputs. For a few tokens the calling thread does
// that alone, since waking the others would take longer.
#include "engine/forward/own_pass.hpp"

#include <algorithm>
#include <cassert>
#include <optional>

#include "base/parallel.hpp"
#include "engine/forward/attention.hpp"
#include "engine/forward/first_token.hpp"
#include "engine/forward/kv_cache.hpp"
#include "engine/forward/weights.hpp"

namespace driftzip {
namespace {

/// From this many tokens on, threads share the work between the jobs too.
constexpr std::size_t kTokensWorthSharing = 6;

/// A row of floats for each token of a batch.
class Buffer {
 public:
  Buffer(std::size_t tokens, std::size_t width) : floats_(tokens * width) {
    for (std::size_t i = 0; i < tokens; ++i) rows_.push_back(floats_.data() + i * width);
  }

  float* operator[](std::size_t token) const { return rows_[token]; }
  [[nodiscard]] std::span<float* const> first(std::size_t tokens) const {
    return std::span(rows_).first(tokens);
  }

 private:
  AlignedArray<float> floats_;
  std::vector<float*> rows_;
};

class OwnPass final : public Pass {
 public:
  OwnPass(const ModelWeights& model, int slots, int threads, std::size_t batch)
      : model_(model),
        architecture_(model.architecture),
        threads_(threads),
        batch_(batch),
        cache_(architecture_, slots),
        attention_(architecture_, cache_, batch),
        states_(batch, architecture_.width),
        queries_(batch, architecture_.heads * architecture_.head_size),
        keys_(batch, architecture_.kv_heads * architecture_.head_size),
        values_(batch, architecture_.kv_heads * architecture_.head_size),
        scratch_(batch, std::max({architecture_.width, architecture_.feed_forward_width,
                                  architecture_.heads * architecture_.head_size})),
        normalized_(batch, architecture_.width),
        attended_(batch, architecture_.heads * architecture_.head_size),
        gated_(batch, architecture_.feed_forward_width) {}

  std::vector<float*> run(std::span<const Item> items) override {
    assert(items.size() <= batch_);
    const std::vector<Place> places = embed_new_tokens(items);
    if (!places.empty()) run_layers(places);
    return output_layer(items);
  }

  std::size_t truncate(int slot, std::size_t tokens) override {
    cache_.truncate(slot, tokens);
    return tokens;
  }

  void clear() override { cache_.clear(); }
  [[nodiscard]] bool keeps_states() const override { return true; }
  void share(int from, int to, std::size_t tokens) override { cache_.share(from, to, tokens); }
  void move(int slot, std::size_t from, std::size_t to) override { cache_.move(slot, from, to); }

 private:
  using Layer = ModelWeights::Layer;
  using Work = std::function<void(std::size_t)>;

  void for_each_token(std::size_t tokens, const Work& work) const {
    parallel_sweep(tokens, tokens < kTokensWorthSharing ? 1 : threads_, work);
  }

  void start_slot(const Item& item) {
    const Token token = item.token;
    if (!first_token_ || first_token_->token() != token)
      first_token_.emplace(model_, token, threads_);
    first_token_->store(cache_, item.slot);
  }

  std::vector<Place> embed_new_tokens(std::span<const Item> items) {
    std::vector<Place> places;
    for (const Item& item : items) {
      if (item.cached) continue;
      cache_.make_writable(item.slot, item.cell());
      if (item.position() == 0) {
        start_slot(item);
        continue;
      }
      model_.embed(item.token, states_[places.size()]);
      places.push_back({item.slot, item.position(), item.cell(), item.hidden});
    }
    return places;
  }

  void run_layers(std::span<const Place> places) {
    attention_.plan(places);
    for (std::size_t layer = 0; layer < model_.layers.size(); ++layer) {
      project(model_.layers[layer], places.size());
      attend(layer, places.size());
      feed_forward(model_.layers[layer], places.size());
    }
    for (std::size_t token = 0; token < places.size(); ++token) {
      std::copy_n(states_[token], architecture_.width,
                  cache_.state(places[token].slot, places[token].cell));
    }
  }

  void set_normalized(std::size_t token, const float* state, const ModelWeights::Norm& norm) {
    normalize({state, architecture_.width}, norm.gains, architecture_.norm_epsilon,
              scratch_[token]);
    normalized_.set(token, scratch_[token]);
  }

  void normalize_states(const ModelWeights::Norm& norm, std::size_t tokens) {
    for_each_token(tokens, [&](std::size_t token) { set_normalized(token, states_[token], norm); });
  }

  void add_to_states(const Q8Matrix& weights, const Activations& inputs, std::size_t tokens) {
    parallel_sweep(weights.panels(), threads_, [&](std::size_t panel) {
      multiply_add(weights, panel, inputs, states_.first(tokens));
    });
  }

  void project(const Layer& layer, std::size_t tokens) {
    normalize_states(layer.attention_norm, tokens);
    const std::size_t first_key = layer.query.matrix.panels();
    const std::size_t first_value = first_key + layer.key.matrix.panels();
    parallel_sweep(first_value + layer.value.matrix.panels(), threads_, [&](std::size_t panel) {
      if (panel < first_key) {
        multiply(layer.query.matrix, panel, normalized_, queries_.first(tokens));
      } else if (panel < first_value) {
        multiply(layer.key.matrix, panel - first_key, normalized_, keys_.first(tokens));
      } else {
        multiply(layer.value.matrix, panel - first_value, normalized_, values_.first(tokens));
      }
    });
  }

  void attend(std::size_t layer, std::size_t tokens) {
    for_each_token(tokens, [&](std::size_t token) {
      attention_.store(layer, token, queries_[token], keys_[token], values_[token]);
    });
    parallel_sweep(attention_.tasks(), threads_,
                   [&](std::size_t task) { attention_.run(layer, task); });
    for_each_token(tokens, [&](std::size_t token) {
      attention_.collect(token, scratch_[token]);
      attended_.set(token, scratch_[token]);
    });
    add_to_states(model_.layers[layer].attention_output.matrix, attended_, tokens);
  }

  void feed_forward(const Layer& layer, std::size_t tokens) {
    normalize_states(layer.feed_forward_norm, tokens);
    parallel_sweep(layer.gate.matrix.panels(), threads_, [&](std::size_t panel) {
      multiply_gated(layer.gate.matrix, layer.up.matrix, panel, normalized_,
                     scratch_.first(tokens));
    });
    for_each_token(tokens, [&](std::size_t token) { gated_.set(token, scratch_[token]); });
    add_to_states(layer.down.matrix, gated_, tokens);
  }

  std::vector<float*> output_layer(std::span<const Item> items) {
    std::vector<float*> logits(items.size());
    std::vector<const float*> states;
    std::vector<float*> rows;
    for (std::size_t i = 0; i < items.size(); ++i) {
      if (!items[i].wanted) continue;
      if (items[i].row == nullptr && !unread_) unread_.emplace(batch_, model_.output.matrix.rows);
      logits[i] = items[i].row != nullptr ? items[i].row : (*unread_)[i];
      states.push_back(cache_.state(items[i].slot, items[i].cell()));
      rows.push_back(logits[i]);
    }
    if (rows.empty()) return logits;
    for_each_token(rows.size(),
                   [&](std::size_t i) { set_normalized(i, states[i], model_.output_norm); });
    parallel_sweep(model_.output.matrix.panels(), threads_, [&](std::size_t panel) {
      multiply(model_.output.matrix, panel, normalized_, rows);
    });
    return logits;
  }

  const ModelWeights& model_;
  const Architecture& architecture_;
  int threads_;
  std::size_t batch_;
  KvCache cache_;
  Attention attention_;
  std::optional<FirstToken> first_token_;
  Buffer states_;  ///< The residual stream.
  Buffer queries_;
  Buffer keys_;
  Buffer values_;
  Buffer scratch_;                ///< Floats on their way to being a product's inputs.
  std::optional<Buffer> unread_;  ///< Logits for which the caller has no room.
  Activations normalized_;
  Activations attended_;
  Activations gated_;
};

}  // namespace

std::string missing_kernel(const Architecture& model) {
  if (model.norm != Architecture::Norm::kRms) return "LayerNorm";
  if (model.activation != Architecture::Activation::kGatedSilu) return "GELU";
  if (model.biases) return "biases";
  if (model.residual != Architecture::Residual::kSequential) return "a parallel residual";
  if (model.rope_pairs != Architecture::RopePairs::kNeighbours) return "RoPE on halves of heads";
  if (2 * model.frequencies.size() != model.head_size) return "RoPE on a part of each head";
  if (model.head_size % kHeadSizeStep != 0 || model.head_size > kLargestHead) {
    return "heads of size " + std::to_string(model.head_size);
  }
  return "";
}

std::unique_ptr<Pass> make_own_pass(const ModelWeights& model, int slots, int threads,
                                    std::size_t batch) {
  assert(missing_kernel(model.architecture).empty());
  return std::make_unique<OwnPass>(model, slots, threads, batch);
}

}  // namespace driftzip
