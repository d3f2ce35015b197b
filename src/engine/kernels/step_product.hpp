// F16 weights times the activations of a few tokens, on a CPU.
//
// A step waits on memory for its weights. This kernel prefetches the next rows at an even pace
// while it multiplies, so that the two overlap.
#pragma once

#include "engine/kernels/product.hpp"

namespace driftzip {

/// Whether this CPU has the kernel, and it can take that shape.
bool suits_a_step(const Product& product);

/// One thread's share of the rows.
void multiply_step(const Product& product, int thread, int threads);

}  // namespace driftzip
