// Quoted-printable (RFC 2045, 6.7), the transfer encoding of most mail beyond ASCII.
//
// Each of an encoder's choices is one bit of the side stream: where a region starts and ends,
// whether a byte is escaped, and whether a soft line break comes before it. Their models expect
// what mail programs do, so the choices of a usual one cost next to nothing.
#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

namespace driftzip {

/// Whole lines of a text that are quoted-printable.
struct QuotedRegion {
  std::size_t begin;
  std::size_t end;
  bool small_letters;  ///< In its hexadecimal digits.
};

/// The encoder's guess, which is no part of the format. The regions are in order, and apart.
std::vector<QuotedRegion> find_quoted_regions(std::string_view text);

/// Whether a line, without its line end, is a header field that announces quoted-printable.
bool announces_quoted_printable(std::string_view line);

enum class BodyEnd { kNo, kBoundary, kNextMail };
/// Whether the line that starts `text` looks like one that follows a mail's body.
BodyEnd body_end_at(std::string_view text);

/// Whether `text` starts with an escape whose letters are all in that case.
bool starts_with_escape(std::string_view text, bool small_letters);

}  // namespace driftzip
