#pragma once

#include <memory>

#include "engine/pass.hpp"

namespace driftzip {

struct LlamaWeights;

/// driftzip's own forward pass, for batches of up to `batch` items. On one kind of CPU, a token's
/// logits have the same bits whatever the batch, the slots and the threads. Borrows the model.
std::unique_ptr<Pass> make_own_pass(const LlamaWeights& model, int slots, int threads,
                                    std::size_t batch);

}  // namespace driftzip
