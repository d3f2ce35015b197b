#pragma once

#include <span>

#include "codec/decode/block_decoder.hpp"

namespace driftzip {

/// Runs the engine until every block has finished. All lanes of all blocks with the same model take
/// their steps together, as far as memory allows. A block that the engine fails on keeps its
/// `failure`; only kCancelled is thrown.
void decode_tokens(Runtime& runtime, std::span<BlockDecoder* const> blocks);

}  // namespace driftzip
