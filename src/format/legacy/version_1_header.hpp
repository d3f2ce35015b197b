// A block's header in version 1, with the same contract as format/block_header.hpp.
#pragma once

#include "format/block_header.hpp"

namespace driftzip::legacy {

/// Every preset has this window, and the encoder never chose a longer one for another model.
inline constexpr int kVersion1Window = 1024;

void write_version_1_header(const Block& block, bool with_settings, BitWriter& out);
std::optional<Header> read_version_1_header(Reader& in, const std::optional<Settings>& known,
                                            Block& block);

}  // namespace driftzip::legacy
