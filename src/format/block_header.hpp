// The fields between a block's magic number or group header, and its payload.
#pragma once

#include <cstdint>
#include <optional>

#include "format/block.hpp"

namespace driftzip {

/// Counts that cannot pass a block's size take only the bits that it needs.
int count_width(std::uint32_t size);

void write_header(const Block& block, bool with_settings, BitWriter& out);

struct Header {
  std::uint32_t payload_size = 0;
  /// The block is of a kind, or has settings, that only a later release knows. Its layout is still
  /// known, so the CRC can tell that from damage.
  bool too_new = false;
};

/// Fills in `block`, whose framing is set. `known` has the settings of its group, if an earlier
/// block carried them. Nullopt if more bytes are needed. Throws kDamaged.
std::optional<Header> read_header(Reader& in, const std::optional<Settings>& known, Block& block);

}  // namespace driftzip
