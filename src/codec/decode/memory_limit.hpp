// Options::memory. A few untrusted bytes can ask for 64 lanes, each with a full KV cache, so what a
// block needs is worked out from its header before the model loads.
#pragma once

#include <cstdint>

#include "driftzip/options.hpp"
#include "format/settings.hpp"

namespace driftzip {

/// All of a model block that decides its memory.
struct BlockShape {
  Settings settings;
  std::size_t tokens = 0;
  std::size_t lanes = 1;
};

/// Throws kLimit, naming the size to give, if decoding the block would pass the limit. Otherwise
/// returns the bytes that the limit leaves for KV caches, this block's included.
std::uint64_t check_memory(const Options& options, const BlockShape& shape);

}  // namespace driftzip
