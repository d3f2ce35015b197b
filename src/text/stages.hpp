// The reversible steps between a block's bytes and the text that the model reads.
//
// Each forward step takes any bytes, and writes what its inverse needs, starting with a flag that
// is false if the step changed nothing. Each inverse throws kDamaged if text and side information
// do not fit together.
#pragma once

#include <bitset>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "coders/side_stream.hpp"

namespace driftzip {

/// No step's text is longer than this: three bytes for each byte of the largest block.
inline constexpr std::size_t kMaxTextBytes = std::size_t{3} << 17;

/// Throws kDamaged if the text is longer than that.
void check_text_size(std::string_view text);
/// Throws kTooNew for a number that is reserved for later releases.
[[noreturn]] void throw_too_new_transform(std::string_view what, std::uint32_t number);

/// What bytes hold, when they are read as UTF-8.
struct Census {
  std::size_t controls = 0;   ///< Control characters that text does not use.
  std::size_t broken = 0;     ///< Bytes that belong to no character.
  std::size_t multibyte = 0;  ///< Characters beyond ASCII.
};
Census take_census(std::string_view bytes);

std::string drop_byte_order_mark(std::string_view bytes, SideWriter& side);
std::string restore_byte_order_mark(std::string text, SideReader& side);

/// Version 2's step for ISO-2022-JP, which knows only `ESC $ B` and `ESC ( B`. Gives EUC-JP.
std::string from_iso_2022_jp(std::string_view bytes, SideWriter& side);
std::string restore_iso_2022_jp(std::string text, SideReader& side);

/// ISO-2022-JP, -KR and -CN, and HZ. Gives UTF-8.
std::string from_shifted(std::string_view bytes, SideWriter& side);
std::string restore_shifted(std::string text, SideReader& side);

/// Decodes the regions that are quoted-printable. Lines must end in LF.
std::string decode_quoted_printable(std::string_view bytes, SideWriter& side);
std::string restore_quoted_printable(std::string text, SideReader& side);

/// Turns escapes as JSON writes them into their characters.
std::string unescape(std::string_view bytes, SideWriter& side);
std::string restore_escapes(std::string text, SideReader& side);

/// Decodes regions of base64: in place if they hold text, and else to `literals`.
std::string decode_base64(std::string_view bytes, SideWriter& side, std::string& literals);
std::string restore_base64(std::string_view text, SideReader& side, std::string_view& literals);

std::string unify_line_ends(std::string_view bytes, SideWriter& side);
std::string restore_line_ends(std::string text, SideReader& side);

/// Joins the lines of hard-wrapped prose.
std::string unwrap(std::string_view bytes, SideWriter& side);
/// The same, but it leaves the line ends of lists, headings, tables and logs.
std::string unwrap_prose(std::string_view bytes, SideWriter& side);
std::string restore_wrapping(std::string text, SideReader& side);

/// Takes out long runs of one byte, and moves stretches of binary data to `literals`.
std::string cut_binary(std::string_view bytes, SideWriter& side, std::string& literals);
/// Takes out the bytes whose values are in `unwanted`.
std::string cut_bytes(std::string_view bytes, SideWriter& side, const std::bitset<256>& unwanted);
/// The inverse of both kinds of cut. It takes what it needs from the front of `literals`.
std::string restore_cuts(std::string_view text, SideReader& side, std::string_view& literals);

}  // namespace driftzip
