// Input that the library reads for itself, in pieces, so that it need not fit in memory.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

namespace driftzip {
inline namespace abi3 {  // See version.h.

/// Gives `count` bytes from `offset` on, and fewer only at the end. A function that says it reads a
/// source "once, in order" also accepts a pipe: a source that ignores the offset, gives what it
/// has, and gives nothing at the end. What a source throws passes through to the caller.
using ByteSource = std::function<std::string(std::uint64_t offset, std::size_t count)>;

/// Opens a regular file, which stays open for as long as the source lives. Throws kIo.
[[nodiscard]] ByteSource file_source(const std::string& name);

/// Borrows the bytes.
[[nodiscard]] ByteSource memory_source(std::string_view bytes);

/// What has happened to a file since its bytes were read.
enum class FileChange { kNone, kGrown, kRewritten };

}  // namespace abi3
}  // namespace driftzip
