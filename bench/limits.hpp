// What the machine can do at best, to set the engine's speed against.
#pragma once

#include <string_view>

namespace driftzip {

/// Bytes a second, for threads that only read `bytes`, which should be larger than any cache.
double memory_bandwidth(std::string_view bytes, int threads);

/// Operations a second in the integer kernels' inner loop, with all factors in the first cache. A
/// multiplication and its addition count as two.
double multiply_rate(int threads);

}  // namespace driftzip
