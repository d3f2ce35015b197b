#pragma once

#include <span>

#include "codec/decode/unpacker.hpp"

namespace driftzip {

/// Decodes as much as each unpacker has been fed. Their blocks share the engine's steps. One that
/// fails keeps its `failure`, and the others go on; only kCancelled is thrown.
void decode(Runtime& runtime, std::span<Unpacker* const> unpackers);

}  // namespace driftzip
