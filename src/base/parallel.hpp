#pragma once

#include <cstddef>
#include <functional>

namespace driftzip {

/// Runs `work(0)` to `work(count - 1)`, handed out in order, on the engine's own pool of threads.
/// Rethrows an exception after all have ended.
void parallel_for(std::size_t count, int threads, const std::function<void(std::size_t)>& work);

}  // namespace driftzip
