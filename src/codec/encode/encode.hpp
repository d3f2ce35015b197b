#pragma once

#include <span>

#include "codec/encode/packer.hpp"

namespace driftzip {

/// Compresses as much as each packer has been fed. Their blocks share the engine's batches. One
/// that fails keeps its `failure`, and the others go on; only kCancelled is thrown.
void encode(Runtime& runtime, std::span<Packer* const> packers);

}  // namespace driftzip
