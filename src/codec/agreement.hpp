#pragma once

#include <cstdint>

#include "driftzip/source.hpp"
#include "format/block.hpp"

namespace driftzip {

/// The whole groups at the start of an archive that hold the start of an original.
struct Agreement {
  std::uint64_t archive_bytes = 0;  ///< Unless the archive is in base64.
  std::uint64_t original_bytes = 0;
  Place place;  ///< Of the next group.
  bool ends_frame = false;
  bool whole = false;  ///< Neither has more.
};

/// Compares each block's size and checksum with the original, which needs no model. `base64` is as
/// for ArchiveReader.
Agreement agreement_of(const ByteSource& archive, const ByteSource& original, bool base64);

}  // namespace driftzip
