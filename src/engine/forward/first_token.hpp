#pragma once

#include <vector>

#include "engine/forward/kv_cache.hpp"
#include "engine/forward/weights.hpp"

namespace driftzip {

/// The pass of a context's first token, in F32 throughout.
///
/// A model parks attention on that token, by giving it activations a thousand times the usual size,
/// which the last layers cancel again. That magnifies any rounding: in 16-bit integers its row
/// drifted fifteen times as far as the others. Contexts nearly always start alike, so this runs
/// once.
class FirstToken {
 public:
  FirstToken(const LlamaWeights& model, std::size_t token, int threads);

  [[nodiscard]] std::size_t token() const { return token_; }

  /// Fills the slot's first cell, which must be writable.
  void store(const KvCache& cache, int slot) const;

 private:
  const LlamaWeights& model_;
  std::size_t token_;
  std::vector<float> state_;
  std::vector<std::vector<float>> keys_;  ///< For each layer.
  std::vector<std::vector<float>> values_;
};

}  // namespace driftzip
