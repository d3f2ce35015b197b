// Attention for batches on a CPU.
//
// Queries lie side by side in a vector, so the softmax needs no sums across a vector. Cached tokens
// are widened from F16 once for many queries, and blocks that the mask hides are skipped.
#pragma once

struct ggml_tensor;

namespace driftzip {

/// The KV cache is read in blocks of this many cells, and must be a whole number of them.
inline constexpr int kAttentionCells = 32;

/// One thread's share of a flash-attention node.
void attend_batch(ggml_tensor* node, float scale, int thread, int threads);

}  // namespace driftzip
