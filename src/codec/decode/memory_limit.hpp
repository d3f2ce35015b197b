// Options::memory. A few untrusted bytes can ask for 64 lanes, each with a full KV cache, so what a
// block needs is worked out from its header before the model loads.
#pragma once

#include <cstdint>

#include "driftzip/options.hpp"
#include "format/settings.hpp"

namespace driftzip {

/// What a group's context model takes, in bytes.
struct ContextMemory {
  std::uint64_t now = 0;
  std::uint64_t at_most = 0;  ///< In the rest of the frame, so that a user is asked only once.
};

/// All of a model block that decides its memory.
struct BlockShape {
  Settings settings;
  std::size_t tokens = 0;
  std::size_t lanes = 1;
  ContextMemory context;
};

/// Throws kLimit, naming the size to give, if decoding the block would pass the limit. Otherwise
/// returns the bytes that the limit leaves for KV caches, this block's included.
std::uint64_t check_memory(const Options& options, const BlockShape& shape);

/// Throws kLimit likewise, if the context model alone would pass the limit.
void check_context_memory(const Options& options, ContextMemory context);

}  // namespace driftzip
