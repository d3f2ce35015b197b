#pragma once

#include <optional>
#include <utility>

#include "driftzip/source.hpp"
#include "format/archive_reader.hpp"
#include "platform/pieces.hpp"

namespace driftzip {

/// Feeds a whole archive to `reader`, and gives each block to `take` until that returns false.
/// Returns whether it came to the archive's end.
template <class Take>
bool read_blocks(const ByteSource& archive, ArchiveReader& reader, const Take& take) {
  bool wanted = true;
  const auto drain = [&] {
    while (wanted) {
      std::optional<Block> block = reader.next();
      if (!block) break;
      wanted = take(std::move(*block));
    }
    return wanted;
  };
  for_each_piece(archive, [&](std::string_view piece) {
    reader.feed(piece);
    return drain();
  });
  if (wanted) reader.close();
  return drain();
}

}  // namespace driftzip
