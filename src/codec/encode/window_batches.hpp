#pragma once

#include <span>

#include "codec/encode/block_encoder.hpp"

namespace driftzip {

/// Runs the model over the blocks' windows, and gives each block its rows. Short windows share the
/// engine's batches. A block that fails keeps its `failure`; only kCancelled is thrown.
void encode_tokens(Runtime& runtime, std::span<BlockEncoder* const> blocks);

}  // namespace driftzip
