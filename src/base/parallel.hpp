#pragma once

#include <cstddef>
#include <functional>

namespace driftzip {

/// Runs `work(0)` to `work(count - 1)`, handed out in order, on at most `threads` threads, of which
/// the caller is one. Rethrows an exception after all have ended. Any number of threads may call
/// this at once, also after a fork. A call from inside `work` runs on its own thread alone.
void parallel_for(std::size_t count, int threads, const std::function<void(std::size_t)>& work);

/// The same for tasks that lie one after another in memory. Each thread starts on a range of its
/// own, so that what one task prefetches the next one uses, and then helps the others.
void parallel_sweep(std::size_t count, int threads, const std::function<void(std::size_t)>& work);

}  // namespace driftzip
