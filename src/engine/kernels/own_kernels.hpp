// Puts driftzip's kernels in place of the engine's, in graphs that run wholly on the CPU.
#pragma once

#include "engine/kernels/batch_product.hpp"

struct ggml_tensor;

namespace driftzip {

/// One for each context of the engine, which it must outlive.
struct OwnKernels {
  BatchProduct products;

  /// The engine's evaluation callback. `self` is an OwnKernels.
  static bool substitute(ggml_tensor* node, bool asking, void* self);
};

}  // namespace driftzip
