#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <type_traits>

namespace driftzip {

inline constexpr std::size_t kPieceBytes = std::size_t{1} << 16;

/// The one loop that reads a file in pieces. `read(offset, count)` gives bytes as a ByteSource
/// does. The loop runs from `start` to `end` or to the file's true end, whatever size the file had
/// when it was opened. If `take` returns a bool, false ends the loop early.
template <class Read, class Take>
void for_each_piece(const Read& read, const Take& take, std::uint64_t start = 0,
                    std::uint64_t end = UINT64_MAX) {
  for (std::uint64_t at = start; at < end;) {
    const auto bytes =
        read(at, static_cast<std::size_t>(std::min<std::uint64_t>(kPieceBytes, end - at)));
    const std::string_view piece = bytes;
    if (piece.empty()) return;
    at += piece.size();
    if constexpr (std::is_void_v<decltype(take(piece))>) {
      take(piece);
    } else if (!take(piece)) {
      return;
    }
  }
}

}  // namespace driftzip
