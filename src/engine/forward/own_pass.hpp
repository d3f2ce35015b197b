#pragma once

#include <memory>
#include <string>

#include "engine/pass.hpp"

namespace driftzip {

struct Architecture;
struct ModelWeights;

/// The first feature of the model that the fast kernels lack, such as "LayerNorm". Empty if
/// driftzip's own forward pass can run it.
std::string missing_kernel(const Architecture& model);

/// driftzip's own forward pass, for batches of up to `batch` items. On one kind of CPU, a token's
/// logits have the same bits whatever the batch, the slots and the threads. Borrows the model.
std::unique_ptr<Pass> make_own_pass(const ModelWeights& model, int slots, int threads,
                                    std::size_t batch);

}  // namespace driftzip
