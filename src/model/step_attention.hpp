// Attention for single steps on a CPU.
//
// The engine's kernels take one head at a time, so they cross the whole cache once for each head
// in short strides, and wait on memory. With several lanes that is most of a step. This kernel
// reads each cached token once, for all heads, and skips the masked ones.
#pragma once

struct ggml_tensor;

namespace driftzip {

/// An evaluation callback for graphs that run wholly on the CPU. It turns each flash-attention node
/// with only a few queries into a call of this kernel, unless it has features that the kernel
/// lacks.
bool substitute_step_attention(ggml_tensor* node, bool asking, void* unused);

}  // namespace driftzip
