// The reversible steps between a block's bytes and the text that the model reads.
//
// Each forward step takes any bytes, and writes what its inverse needs, starting with a flag that
// is false if the step changed nothing. Each inverse throws kDamaged if text and side information
// do not fit together.
#pragma once

#include <bitset>
#include <cstddef>
#include <string>
#include <string_view>

#include "coders/side_stream.hpp"

namespace driftzip {

/// No step's text is longer than this: three bytes for each byte of the largest block.
inline constexpr std::size_t kMaxTextBytes = std::size_t{3} << 17;

std::string from_utf16(std::string_view bytes, SideWriter& side);
std::string restore_utf16(std::string text, SideReader& side);

std::string drop_byte_order_mark(std::string_view bytes, SideWriter& side);
std::string restore_byte_order_mark(std::string text, SideReader& side);

/// Covers Latin-1 too, whose printable characters are a subset.
std::string from_windows_1252(std::string_view bytes, SideWriter& side);
std::string restore_windows_1252(std::string text, SideReader& side);

std::string unify_line_ends(std::string_view bytes, SideWriter& side);
std::string restore_line_ends(std::string text, SideReader& side);

/// Joins the lines of hard-wrapped prose.
std::string unwrap(std::string_view bytes, SideWriter& side);
std::string restore_wrapping(std::string text, SideReader& side);

/// Takes out long runs of one byte, and moves stretches of binary data to `literals`.
std::string cut_binary(std::string_view bytes, SideWriter& side, std::string& literals);
/// Takes out the bytes whose values are in `unwanted`.
std::string cut_bytes(std::string_view bytes, SideWriter& side, const std::bitset<256>& unwanted);
/// The inverse of both kinds of cut.
std::string restore_cuts(std::string_view text, SideReader& side, std::string_view literals);

}  // namespace driftzip
