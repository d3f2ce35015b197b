// What this process may use of the machine.
#pragma once

#include <cstddef>
#include <cstdint>

namespace driftzip {

/// `requested` threads, or all if it is 0, but no more than the affinity mask and the cgroup's
/// quota allow: llama.cpp's threads wait for each other, so a surplus only slows it.
int usable_threads(int requested);

/// The least of physical memory, the cgroups' limits, `ulimit -v` and `ulimit -d`, in bytes.
std::uint64_t usable_memory();

}  // namespace driftzip
