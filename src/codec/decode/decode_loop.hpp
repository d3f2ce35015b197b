#pragma once

#include <span>

#include "codec/decode/block_decoder.hpp"

namespace driftzip {

/// Runs the engine until every block has finished. All lanes of all blocks with the same model
/// take their steps in shared batches, as far as memory allows.
void decode_all(Runtime& runtime, std::span<BlockDecoder* const> blocks);

}  // namespace driftzip
