#pragma once

#include <vector>

#include "engine/forward/weights.hpp"

namespace driftzip {

/// The forward pass in plain F32, for one sequence, a token at a time. It defines what an
/// Architecture means, and the fast kernels are tested against it. Borrows the model.
class ReferencePass {
 public:
  using Floats = std::vector<float>;

  /// What later tokens need of a token in one layer, for all KV heads. RoPE has turned the keys.
  struct Cell {
    Floats keys;
    Floats values;
  };

  ReferencePass(const ModelWeights& model, int threads);

  /// Runs the sequence's next token through all layers.
  void append(std::size_t token);

  /// The last token's state after the last layer, and the logits of the token that follows it.
  [[nodiscard]] const Floats& state() const { return state_; }
  [[nodiscard]] Floats logits() const;

  [[nodiscard]] const Cell& cell(std::size_t layer, std::size_t position) const {
    return cells_[layer][position];
  }

 private:
  [[nodiscard]] Floats normalized(const ModelWeights::Norm& norm) const;
  [[nodiscard]] Floats product(const ModelWeights::Linear& linear, const Floats& inputs) const;
  Floats attention(const ModelWeights::Layer& layer, const Floats& inputs,
                   std::vector<Cell>& cells) const;
  [[nodiscard]] Floats feed_forward(const ModelWeights::Layer& layer, const Floats& inputs) const;

  const ModelWeights& model_;
  const Architecture& architecture_;
  int threads_;
  Floats state_;
  std::vector<std::vector<Cell>> cells_;  ///< By layer, then position.
};

}  // namespace driftzip
