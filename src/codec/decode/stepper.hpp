#pragma once

#include <span>

#include "codec/decode/block_decoder.hpp"

namespace driftzip {

/// A lane of a block. Its index among those that step together is its slot in the engine.
struct Slot {
  BlockDecoder* block;
  std::size_t lane;
};

/// Takes steps until no lane wants a row. A block's slots must be neighbours, in the order of its
/// lanes.
void run_steps(Runtime& runtime, Engine& engine, std::span<const Slot> slots);

}  // namespace driftzip
