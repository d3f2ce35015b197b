// What this process may use of the machine.
#pragma once

#include <cstddef>
#include <cstdint>

namespace driftzip {

/// `requested` threads, or all if it is 0, but no more than the affinity mask and the cgroup's
/// quota allow: the engine's threads spin, so a surplus makes it many times slower.
int usable_threads(int requested);

/// The least of physical memory, the cgroups' limits, `ulimit -v` and `ulimit -d`, in bytes.
std::uint64_t usable_memory();

/// For a program's first line. OpenMP's threads wait by spinning for milliseconds, which made the
/// engine over ten times slower beside one other busy process. The limit is read from the
/// environment before `main`, so this sets it and starts the program again, unless it is set.
void restart_with_short_spins(char** argv);

}  // namespace driftzip
