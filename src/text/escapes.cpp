// Escapes such as JSON's and Java's, which spell a character as a backslash, "u" and four digits.
#include <algorithm>
#include <array>
#include <charconv>
#include <optional>

#include "base/utf8.hpp"
#include "text/stages.hpp"

namespace driftzip {
namespace {

constexpr std::size_t kEscapeBytes = 6;
/// A model wastes at least this much on an escape, so the step pays if it costs less.
constexpr double kBitsPerEscape = 8;

std::string spell(char32_t value, bool capitals) {
  if (value >= 0x10000) {
    const auto [high, low] = split_into_surrogates(value);
    return spell(high, capitals) + spell(low, capitals);
  }
  const std::string_view digits = capitals ? "0123456789ABCDEF" : "0123456789abcdef";
  std::string escape = "\\u";
  for (int shift = 12; shift >= 0; shift -= 4) escape.push_back(digits[value >> shift & 15]);
  return escape;
}

bool has_letters(char32_t value) { return spell(value, false) != spell(value, true); }

/// The number in the escape that starts `text`, or 0.
char32_t escaped_unit(std::string_view text) {
  if (text.size() < kEscapeBytes || !text.starts_with("\\u")) return 0;
  std::uint16_t unit = 0;
  const char* const end = text.data() + kEscapeBytes;
  return std::from_chars(text.data() + 2, end, unit, 16).ptr == end ? unit : 0;
}

struct Escape {
  CodePoint character;
  bool capitals;
};

/// The escape that starts `text`, if it is of a whole character beyond ASCII, and in one case.
std::optional<Escape> first_escape(std::string_view text) {
  char32_t value = escaped_unit(text);
  if (value < 0x80) return std::nullopt;
  if (is_surrogate(value)) {
    const char32_t low = escaped_unit(text.substr(kEscapeBytes));
    if (!is_surrogate_pair(value, low)) return std::nullopt;
    value = join_surrogates(value, low);
  }
  for (const bool capitals : {false, true}) {
    const std::string escape = spell(value, capitals);
    if (text.starts_with(escape)) return Escape{{value, escape.size()}, capitals};
  }
  return std::nullopt;
}

/// Predicts how a character is written from how the one before was. The priors are weak, since most
/// texts never change their way.
class EscapeModels {
 public:
  /// Some writers escape only what lies beyond the first plane.
  BitModel& escaped(char32_t value) { return escaped_[value >= 0x10000][last_escaped]; }
  BitModel& capitals() { return capitals_[last_capitals]; }

  bool last_escaped = true;
  bool last_capitals = false;

 private:
  using Pair = std::array<BitModel, 2>;
  static constexpr Pair kWeak = {{{1, 1}, {1, 1}}};
  std::array<Pair, 2> escaped_ = {kWeak, kWeak};
  Pair capitals_ = kWeak;
};

}  // namespace

std::string unescape(std::string_view bytes, SideWriter& side) {
  std::string text;
  SideWriter ways;
  EscapeModels models;
  std::size_t escapes = 0;
  for (std::string_view rest = bytes; !rest.empty();) {
    const std::optional<Escape> escape = first_escape(rest);
    const CodePoint character = escape ? escape->character : first_code_point(rest);
    // A character's first byte is no continuation, so broken bytes cannot join with a new one.
    if (character.value < 0x80) {
      text.push_back(rest[0]);
      rest.remove_prefix(1);
      continue;
    }
    append_utf8(text, character.value);
    rest.remove_prefix(character.length);
    ways.bit(escape.has_value(), models.escaped(character.value));
    models.last_escaped = escape.has_value();
    escapes += escape.has_value();
    if (escape && has_letters(character.value)) {
      ways.bit(escape->capitals, models.capitals());
      models.last_capitals = escape->capitals;
    }
  }
  const bool pays =
      escapes > 0 && ways.cost_in_bits() < kBitsPerEscape * static_cast<double>(escapes);
  side.flag(pays);
  if (!pays) return std::string(bytes);
  side.append(ways);
  return text;
}

std::string restore_escapes(std::string text, SideReader& side) {
  if (!side.flag()) return text;
  std::string bytes;
  EscapeModels models;
  for (std::string_view rest = text; !rest.empty();) {
    const CodePoint character = first_code_point(rest);
    const std::string_view raw = rest.substr(0, std::max<std::size_t>(character.length, 1));
    rest.remove_prefix(raw.size());
    if (character.length > 1) models.last_escaped = side.bit(models.escaped(character.value));
    if (character.length <= 1 || !models.last_escaped) {
      bytes += raw;
      continue;
    }
    if (has_letters(character.value)) models.last_capitals = side.bit(models.capitals());
    bytes += spell(character.value, models.last_capitals);
  }
  return bytes;
}

}  // namespace driftzip
