#include "text/legacy/version_1.hpp"

#include <algorithm>
#include <array>
#include <optional>

#include "base/utf8.hpp"
#include "text/stages.hpp"

namespace driftzip {
namespace {

/// The characters of bytes 0x80 to 0x9F. The five unassigned bytes stand for themselves, so that
/// every byte has a character of its own.
constexpr std::array<char32_t, 32> kWindows1252 = {
    0x20AC, 0x81,   0x201A, 0x192,  0x201E, 0x2026, 0x2020, 0x2021, 0x2C6,  0x2030, 0x160,
    0x2039, 0x152,  0x8D,   0x17D,  0x8F,   0x90,   0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
    0x2013, 0x2014, 0x2DC,  0x2122, 0x161,  0x203A, 0x153,  0x9D,   0x17E,  0x178};

char32_t unit_at(std::string_view bytes, std::size_t at, bool big_endian) {
  const char32_t first = static_cast<std::uint8_t>(bytes[at]);
  const char32_t second = static_cast<std::uint8_t>(bytes[at + 1]);
  return big_endian ? first << 8 | second : second << 8 | first;
}

/// Whether the bytes are big-endian UTF-16, or nullopt if they are not UTF-16. Only the first block
/// of a file has a mark. In the others, spaces and line ends give the order away in any script.
std::optional<bool> utf16_order(std::string_view bytes) {
  std::array<std::size_t, 2> ascii{};
  std::array<std::size_t, 2> controls{};
  for (const bool big_endian : {false, true}) {
    for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
      const char32_t unit = unit_at(bytes, at, big_endian);
      const bool blank = unit == '\t' || unit == '\n' || unit == '\r';
      if (unit < 0x7F) ++(unit >= ' ' || blank ? ascii : controls)[big_endian];
    }
  }
  const bool marked = bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF");
  const bool big_endian = marked ? bytes[0] == '\xFE' : ascii[1] > ascii[0];
  const std::size_t units = bytes.size() / 2;
  if (controls[big_endian] * 8 > ascii[big_endian] + 8) return std::nullopt;
  if (marked ||
      (ascii[big_endian] * 64 > units && ascii[big_endian] > 4 * ascii[!big_endian] + 2)) {
    return big_endian;
  }
  return std::nullopt;
}

template <class Visit>
void for_each_character(std::string_view text, const Visit& visit) {
  while (!text.empty()) {
    const CodePoint character = first_code_point(text, true);
    if (character.length == 0) throw_damaged("converted text is not UTF-8");
    visit(character.value);
    text.remove_prefix(character.length);
  }
}

std::string skip(std::string_view text, SideWriter& side) {
  side.flag(false);
  return std::string(text);
}

}  // namespace

std::string from_utf16(std::string_view bytes, SideWriter& side) {
  const std::optional<bool> big_endian = utf16_order(bytes);
  side.flag(big_endian.has_value());
  if (!big_endian) return std::string(bytes);
  side.flag(*big_endian);
  side.flag(bytes.size() % 2 != 0);
  if (bytes.size() % 2 != 0) side.bits(static_cast<std::uint8_t>(bytes.back()), 8);
  std::string text;
  for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
    char32_t value = unit_at(bytes, at, *big_endian);
    const char32_t next = at + 3 < bytes.size() ? unit_at(bytes, at + 2, *big_endian) : 0;
    if (is_surrogate_pair(value, next)) {
      value = join_surrogates(value, next);
      at += 2;
    }
    append_utf8(text, value);
  }
  return text;
}

std::string restore_utf16(std::string text, SideReader& side) {
  if (!side.flag()) return text;
  const bool big_endian = side.flag();
  std::string bytes;
  const auto append_unit = [&](char32_t unit) {
    bytes.push_back(static_cast<char>(big_endian ? unit >> 8 : unit));
    bytes.push_back(static_cast<char>(big_endian ? unit : unit >> 8));
  };
  for_each_character(text, [&](char32_t value) {
    if (value >= 0x10000) append_unit(0xD800 + ((value - 0x10000) >> 10));
    append_unit(value >= 0x10000 ? 0xDC00 + (value & 0x3FF) : value);
  });
  if (side.flag()) bytes.push_back(static_cast<char>(side.bits(8)));
  return bytes;
}

std::string from_windows_1252(std::string_view bytes, SideWriter& side) {
  const Census census = take_census(bytes);
  std::string text;
  for (const std::uint8_t byte : bytes) {
    append_utf8(text, byte >= 0x80 && byte < 0xA0 ? kWindows1252[byte - 0x80] : byte);
  }
  // A stray byte in UTF-8 text must not turn its good characters into nonsense.
  const bool convert = census.broken > 2 * census.multibyte && text.size() <= kMaxTextBytes;
  side.flag(convert);
  return convert ? text : std::string(bytes);
}

std::string restore_windows_1252(std::string text, SideReader& side) {
  if (!side.flag()) return text;
  std::string bytes;
  for_each_character(text, [&](char32_t value) {
    if (value > 0xFF) {
      const auto found = std::ranges::find(kWindows1252, value);
      if (found == kWindows1252.end()) throw_damaged("a character is not in Windows-1252");
      value = 0x80 + (found - kWindows1252.begin());
    }
    bytes.push_back(static_cast<char>(value));
  });
  return bytes;
}

ModelText apply_version_1(std::string_view bytes, bool normalise) {
  ModelText parts{.text = std::string(bytes)};
  parts.apply(normalise ? from_utf16 : skip);
  parts.apply(normalise ? drop_byte_order_mark : skip);
  parts.apply(
      [&](std::string_view in, SideWriter& out) { return cut_binary(in, out, parts.literals); });
  parts.apply(normalise ? from_windows_1252 : skip);
  parts.apply(normalise ? unify_line_ends : skip);
  parts.apply(normalise ? unwrap : skip);
  return parts;
}

std::string undo_version_1(std::string text, SideReader& side, std::string_view literals) {
  text = restore_wrapping(std::move(text), side);
  text = restore_line_ends(std::move(text), side);
  text = restore_windows_1252(std::move(text), side);
  text = restore_cuts(text, side, literals);
  text = restore_byte_order_mark(std::move(text), side);
  return restore_utf16(std::move(text), side);
}

}  // namespace driftzip
