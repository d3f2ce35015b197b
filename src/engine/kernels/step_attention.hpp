// Attention for single steps on a CPU.
//
// The engine's kernels take one head at a time, so they cross the whole KV cache once for each head
// in short strides, and wait on memory. With several lanes that is most of a step. This kernel
// reads each cached token once, for all heads, and skips the masked ones.
#pragma once

struct ggml_tensor;

namespace driftzip {

/// One thread's share of a flash-attention node that has only a few queries.
void attend_step(ggml_tensor* node, float scale, int thread, int threads);

}  // namespace driftzip
