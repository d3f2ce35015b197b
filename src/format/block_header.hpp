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

// The parts that the layouts of all versions share.

/// A size is written as its width in bits, less `least_width`, and then the bits below its top one.
struct SizeField {
  int width_bits;
  int least_width;
};
inline constexpr SizeField kAnySize{5, 0};

void write_size(std::uint32_t size, SizeField field, BitWriter& out);
std::uint32_t read_size(Reader& in, SizeField field);

/// Reads the padding, checks the fields against each other, and gives `block` the settings.
std::optional<Header> end_header(Reader& in, Header header, const ReadSettings& read, Block& block);

}  // namespace driftzip
