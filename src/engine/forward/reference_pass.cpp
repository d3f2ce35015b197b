#include "engine/forward/reference_pass.hpp"

#include <ggml.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "base/parallel.hpp"

namespace driftzip {
namespace {

using Floats = ReferencePass::Floats;
using Cell = ReferencePass::Cell;

void add(Floats& sums, const float* terms) {
  for (std::size_t i = 0; terms != nullptr && i < sums.size(); ++i) sums[i] += terms[i];
}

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

/// RoPE: turns the pairs of each head by angles that grow with the position.
Floats rotated(const Architecture& model, Floats heads, std::size_t position) {
  const std::size_t pairs = model.frequencies.size();
  const bool halves = model.rope_pairs == Architecture::RopePairs::kHalves;
  for (std::size_t pair = 0; pair < pairs; ++pair) {
    const double angle = static_cast<double>(position) * model.frequencies[pair];
    const auto cosine = static_cast<float>(std::cos(angle));
    const auto sine = static_cast<float>(std::sin(angle));
    for (std::size_t head = 0; head < heads.size(); head += model.head_size) {
      float& x = heads[head + (halves ? pair : 2 * pair)];
      float& y = heads[head + (halves ? pairs + pair : 2 * pair + 1)];
      const float turned_x = x * cosine - y * sine;
      y = x * sine + y * cosine;
      x = turned_x;
    }
  }
  return heads;
}

/// Adds one head's attention to `outputs`. Its keys and values start at `offset` in each cell.
void attend_with_head(std::span<const float> query, const std::vector<Cell>& cells,
                      std::size_t offset, float* outputs) {
  Floats weights;
  weights.reserve(cells.size());
  for (const Cell& cell : cells) {
    weights.push_back(std::inner_product(query.begin(), query.end(), &cell.keys[offset], 0.0F) /
                      std::sqrt(static_cast<float>(query.size())));
  }
  const float top = std::ranges::max(weights);
  for (float& weight : weights) weight = std::exp(weight - top);
  const float total = std::accumulate(weights.begin(), weights.end(), 0.0F);
  for (std::size_t at = 0; at < cells.size(); ++at) {
    for (std::size_t i = 0; i < query.size(); ++i) {
      outputs[i] += weights[at] / total * cells[at].values[offset + i];
    }
  }
}

}  // namespace

ReferencePass::ReferencePass(const ModelWeights& model, int threads)
    : model_(model),
      architecture_(model.architecture),
      threads_(threads),
      state_(architecture_.width),
      cells_(architecture_.layers) {}

void ReferencePass::append(std::size_t token) {
  const bool parallel = architecture_.residual == Architecture::Residual::kParallel;
  model_.embed(token, state_.data());
  for (std::size_t i = 0; i < architecture_.layers; ++i) {
    const ModelWeights::Layer& layer = model_.layers[i];
    const Floats attended = attention(layer, normalized(layer.attention_norm), cells_[i]);
    if (!parallel) add(state_, attended.data());
    add(state_, feed_forward(layer, normalized(layer.feed_forward_norm)).data());
    if (parallel) add(state_, attended.data());
  }
}

Floats ReferencePass::logits() const {
  return product(model_.output, normalized(model_.output_norm));
}

Floats ReferencePass::normalized(const ModelWeights::Norm& norm) const {
  Floats inputs = state_;
  if (architecture_.norm == Architecture::Norm::kLayer) {
    const float mean =
        std::accumulate(inputs.begin(), inputs.end(), 0.0F) / static_cast<float>(inputs.size());
    for (float& input : inputs) input -= mean;
  }
  Floats outputs(inputs.size());
  normalize(inputs, norm.gains, architecture_.norm_epsilon, outputs.data());
  add(outputs, norm.bias);
  return outputs;
}

Floats ReferencePass::product(const ModelWeights::Linear& linear, const Floats& inputs) const {
  const Q8Matrix& matrix = linear.matrix;
  Floats outputs(matrix.rows);
  parallel_sweep(matrix.panels(), threads_, [&](std::size_t panel) {
    const std::size_t end = std::min(matrix.rows, (panel + 1) * kPanelRows);
    for (std::size_t row = panel * kPanelRows; row < end; ++row) {
      outputs[row] = dot(matrix.row(row), inputs);
    }
  });
  add(outputs, linear.bias);
  return outputs;
}

Floats ReferencePass::attention(const ModelWeights::Layer& layer, const Floats& inputs,
                                std::vector<Cell>& cells) const {
  const std::size_t position = cells.size();
  const Floats queries = rotated(architecture_, product(layer.query, inputs), position);
  cells.push_back(
      {rotated(architecture_, product(layer.key, inputs), position), product(layer.value, inputs)});
  const std::size_t size = architecture_.head_size;
  const std::size_t group = architecture_.heads / architecture_.kv_heads;
  Floats outputs(queries.size());
  for (std::size_t head = 0; head < architecture_.heads; ++head) {
    attend_with_head({&queries[head * size], size}, cells, head / group * size,
                     &outputs[head * size]);
  }
  return product(layer.attention_output, outputs);
}

Floats ReferencePass::feed_forward(const ModelWeights::Layer& layer, const Floats& inputs) const {
  Floats inner = product(layer.up, inputs);
  switch (architecture_.activation) {
    case Architecture::Activation::kGatedSilu:
      std::ranges::transform(
          product(layer.gate, inputs), inner, inner.begin(),
          [](float gate, float up) { return gate / (1 + std::exp(-gate)) * up; });
      break;
    case Architecture::Activation::kGelu:
      for (float& x : inner) x *= (1 + std::erf(x / std::numbers::sqrt2_v<float>)) / 2;
      break;
  }
  return product(layer.down, inner);
}

}  // namespace driftzip
