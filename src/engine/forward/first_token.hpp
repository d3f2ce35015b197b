#pragma once

#include "engine/forward/kv_cache.hpp"
#include "engine/forward/reference_pass.hpp"

namespace driftzip {

/// A context's first token, which runs through the reference pass and not the fast kernels.
///
/// A model parks attention on that token, by giving it activations a thousand times the usual size,
/// which the last layers cancel again. That magnifies any rounding: in 16-bit integers its row
/// drifted fifteen times as far as the others. Contexts nearly always start alike, so this runs
/// once.
class FirstToken {
 public:
  FirstToken(const ModelWeights& model, std::size_t token, int threads);

  [[nodiscard]] std::size_t token() const { return token_; }

  /// Fills the slot's first cell, which must be writable.
  void store(const KvCache& cache, int slot) const;

 private:
  const Architecture& architecture_;
  std::size_t token_;
  ReferencePass pass_;
};

}  // namespace driftzip
