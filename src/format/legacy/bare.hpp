// The framing of --bare: three bytes before the payload, for links where each byte counts.
#pragma once

#include <string>
#include <string_view>

#include "format/frame.hpp"

namespace driftzip::legacy {

/// The bits of a block's checksum that a bare message keeps.
inline constexpr std::uint32_t kBareChecksumMask = 0xFFF;
/// The header holds the token count, less one, modulo this. The side stream has the rest.
inline constexpr std::uint32_t kBareTokenModulus = 1024;

std::string write_bare(const Block& block);

/// Gives the kind, the payload, and the low parts of the token count and the checksum.
Block read_bare(std::string_view message);

}  // namespace driftzip::legacy
