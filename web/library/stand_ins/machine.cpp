// A worker has one thread, and WebAssembly's addresses have 32 bits.
#include "platform/machine.hpp"

namespace driftzip {

int usable_threads(int /*requested*/) { return 1; }

std::uint64_t usable_memory() { return std::uint64_t{1} << 32; }

}  // namespace driftzip
