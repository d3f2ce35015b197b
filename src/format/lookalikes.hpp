// Plain text can start as an archive does: with "99", or with the bytes F7 Dx in a legacy encoding.
// When such a start fails to parse, these guesses tell a faulty archive from a text. They only
// choose the error: what parses is never put to them.
#pragma once

#include <cstddef>
#include <string_view>

namespace driftzip {

/// The guesses need no more than this much of the input.
inline constexpr std::size_t kLookalikeSampleBytes = 256;

/// The run of base64 characters that `text` starts with.
std::string_view base64_word(std::string_view text);

/// Whether `text` starts with a word that reads as base64 of compressed data, and not as a name, a
/// number or a hash in hexadecimal.
bool starts_like_base64(std::string_view text);

/// A quick test that spares most numbers a parse. `text` starts with '9'. True if it goes on to a
/// format version that does not exist, and is no word that `resemblance_of` could take for one.
bool is_plainly_no_archive(std::string_view text);

enum class Resemblance {
  kNone,     ///< A number, a name, or a part of a link.
  kStump,    ///< Too little to be sure, but it may be what is left of an archive.
  kArchive,  ///< A damaged archive, or one that is too new.
};

/// Judges the word that starts with "99" at the start of `rest`, by its characters and by its place
/// in its line. `before` is the line up to the word.
Resemblance resemblance_of(std::string_view before, std::string_view rest);

/// Whether `start` has a byte that rules out text in a legacy encoding.
bool has_binary_byte(std::string_view start);

/// Whether `start` reads as text in a legacy encoding. A few bytes are too few to say so.
bool looks_like_legacy_text(std::string_view start);

}  // namespace driftzip
