#include "engine/forward/first_token.hpp"

#include <ggml.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "base/parallel.hpp"

namespace driftzip {
namespace {

using Floats = std::vector<float>;

float dot(const Q8Block* blocks, const Floats& inputs) {
  float total = 0;
  for (std::size_t first = 0; first < inputs.size(); first += kQ8Columns, ++blocks) {
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t i = 0; i < kQ8Columns; ++i) {
      sum += static_cast<float>(blocks->values[i]) * inputs[first + i];
    }
    total += sum * ggml_fp16_to_fp32(blocks->scale);
  }
  return total;
}

Floats product(const Q8Matrix& weights, const Floats& inputs, int threads) {
  Floats outputs(weights.rows);
  parallel_sweep(weights.panels(), threads, [&](std::size_t panel) {
    const std::size_t end = std::min(weights.rows, (panel + 1) * kPanelRows);
    for (std::size_t row = panel * kPanelRows; row < end; ++row) {
      outputs[row] = dot(weights.row(row), inputs);
    }
  });
  return outputs;
}

/// A token that sees only itself gives each head the value of its KV head.
Floats attend_to_itself(const LlamaWeights& model, const Floats& values) {
  Floats outputs;
  for (std::size_t head = 0; head < model.heads; ++head) {
    const float* const value = &values[head / (model.heads / model.kv_heads) * model.head_size];
    outputs.insert(outputs.end(), value, value + model.head_size);
  }
  return outputs;
}

}  // namespace

FirstToken::FirstToken(const LlamaWeights& model, std::size_t token, int threads)
    : model_(model), token_(token), state_(model.width) {
  const auto add = [&](const Q8Matrix& weights, const Floats& inputs) {
    std::ranges::transform(state_, product(weights, inputs, threads), state_.begin(), std::plus());
  };
  model.embed(token, state_.data());
  Floats normalized(model.width);
  for (const LlamaWeights::Layer& layer : model.layers) {
    normalize(state_, layer.attention_norm, model.norm_epsilon, normalized.data());
    keys_.push_back(product(layer.key, normalized, threads));
    values_.push_back(product(layer.value, normalized, threads));
    add(layer.attention_output, attend_to_itself(model, values_.back()));

    normalize(state_, layer.feed_forward_norm, model.norm_epsilon, normalized.data());
    Floats gated = product(layer.gate, normalized, threads);
    std::ranges::transform(gated, product(layer.up, normalized, threads), gated.begin(),
                           [](float gate, float up) { return gate / (1 + std::exp(-gate)) * up; });
    add(layer.down, gated);
  }
}

void FirstToken::store(const KvCache& cache, int slot) const {
  const std::size_t size = model_.head_size;
  const Floats cosines(size, 1);
  const Floats sines(size, 0);
  for (std::size_t layer = 0; layer < keys_.size(); ++layer) {
    for (std::size_t head = 0; head < model_.kv_heads; ++head) {
      store_in_cell(cache.tile(slot, 0, layer, head), 0, size, &keys_[layer][head * size],
                    &values_[layer][head * size], {cosines.data(), sines.data()});
    }
  }
  std::ranges::copy(state_, cache.state(slot, 0));
}

}  // namespace driftzip
