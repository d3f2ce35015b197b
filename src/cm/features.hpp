// What the model knows about the place of the next byte. Contexts are tuples of these features.
#pragma once

#include <array>
#include <cstdint>

namespace driftzip::cm {

/// A *word* is a run of letters, in either case. A *token* is a run of letters, digits and "-_.".
/// The *skeleton* is the text with each run of digits or of spaces as one byte, and the *shape* is
/// the skeleton with each word as one byte too. A *field* is a column of a table, the value of a
/// JSON key, or else what lies between spaces.
enum Feature : std::uint8_t {
  kNone,
  // The last bytes.
  kOrder1,
  kOrder2,
  kOrder3,
  kOrder4,
  kOrder5,
  kOrder6,
  kOrder8,
  kOrder12,
  kOrder16,
  kSkip1,       ///< The two before the last.
  kFollowers1,  ///< The last two bytes that followed the last byte.
  kFollowers2,  ///< The same for the last two bytes.
  kPlain3,
  kPlain6,   ///< The last letters and digits, whatever lay between them.
  kClasses,  ///< The classes of the last six bytes.
  // Words.
  kWord,  ///< So far; 0 outside of one.
  kWord1,
  kWord2,  ///< The words before it.
  kGap,    ///< What came between the last word and this one.
  kToken,
  kToken1,
  kToken2,
  kTopic,  ///< The line's first token that begins with a letter and is not in the last lines.
  kTopicAbove,
  // Templates and numbers.
  kSkeleton4,
  kSkeleton8,
  kSkeleton16,
  kShape4,
  kShape8,
  kDigits,  ///< The number so far, with any decimal point; 0 outside of one.
  kDigitCount,
  kDrift,    ///< How it compares so far with the last number in this place, and that one's next
             ///< digit.
  kPlace,    ///< Where in a template it stands.
  kNumber1,  ///< The number before it.
  // Lines.
  kLine,
  kLineSkeleton,
  kLineShape,
  kShapeAbove,
  kColumn,
  kAbove,
  kAboveNext,
  kOpening,  ///< The line's first byte that is not a space.
  kIndent,   ///< How the line's indentation compares with that above, and how that line ended.
  kBracket,  ///< The innermost open bracket, and whether a quote is open.
  kOffset,   ///< The position, modulo the 512 bytes of a tar record.
  // Fields.
  kField,  ///< Which one.
  kValue,  ///< Its text so far.
  kValueSize,
  kValue1,
  kValue2,  ///< The fields before it.
  kFirstValue,
  kValueAbove,  ///< The text that this field had last time.
  // The byte that each hint expects, plus one, and how far to trust it.
  kLongByte,
  kShortByte,
  kTemplateByte,
  kFieldByte,
  kLineByte,
  kCountedByte,
  kRepeatedByte,
  kLongTrust,
  kShortTrust,
  kTemplateTrust,
  kFieldTrust,
  kLineTrust,
  kCountedTrust,
  kRepeatedTrust,
  kMisses,  ///< Which of the last four bytes were not the favourite.
  kFeatureCount,
};

using Features = std::array<std::uint64_t, kFeatureCount>;

/// A hint is one expected byte: from a match, or from the number that was last in this place.
inline constexpr int kHints = 7;
inline constexpr int kTrusts = 32;
/// In place of a byte, a hint may expect that a number ends.
inline constexpr int kNumberEnd = 256;

enum ByteClass : std::uint8_t { kLower, kUpper, kDigit, kSpace, kLineEnd, kJoiner, kQuote, kOther };

/// Bytes from 128 up count as lower-case letters, and NUL as a line end.
inline constexpr std::array<ByteClass, 256> kClassOf = [] {
  std::array<ByteClass, 256> classes{};
  for (int byte = 0; byte < 256; ++byte) {
    classes[byte] = (byte >= 'a' && byte <= 'z') || byte >= 128    ? kLower
                    : byte >= 'A' && byte <= 'Z'                   ? kUpper
                    : byte >= '0' && byte <= '9'                   ? kDigit
                    : byte == ' '                                  ? kSpace
                    : byte == '\n' || byte == '\r' || byte == '\0' ? kLineEnd
                    : byte == '-' || byte == '_' || byte == '.'    ? kJoiner
                    : byte == '"' || byte == ',' || byte == '\t'   ? kQuote
                                                                   : kOther;
  }
  return classes;
}();

constexpr bool is_letter(std::uint8_t byte) { return kClassOf[byte] <= kUpper; }
constexpr bool is_alphanumeric(std::uint8_t byte) { return kClassOf[byte] <= kDigit; }

}  // namespace driftzip::cm
