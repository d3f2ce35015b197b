#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace driftzip {

struct CodePoint {
  char32_t value = 0;
  std::size_t length = 0;  ///< 0 if the bytes are not UTF-8.
};

constexpr bool is_surrogate(char32_t value) { return value >= 0xD800 && value < 0xE000; }
constexpr bool is_surrogate_pair(char32_t high, char32_t low) {
  return high >> 10 == 0x36 && low >> 10 == 0x37;
}
constexpr char32_t join_surrogates(char32_t high, char32_t low) {
  return 0x10000 + ((high & 0x3FF) << 10 | (low & 0x3FF));
}
constexpr std::array<char32_t, 2> split_into_surrogates(char32_t value) {
  return {0xD800 + ((value - 0x10000) >> 10), 0xDC00 + (value & 0x3FF)};
}
constexpr bool is_continuation(char byte) { return (byte & 0xC0) == 0x80; }

/// The character that starts a text that is not empty.
inline CodePoint first_code_point(std::string_view text, bool allow_surrogates = false) {
  const auto lead = static_cast<std::uint8_t>(text[0]);
  if (lead < 0x80) return {lead, 1};
  const std::size_t length = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC2 || lead > 0xF4 || text.size() < length) return {};
  char32_t value = lead & (0x7FU >> length);
  for (std::size_t i = 1; i < length; ++i) {
    if (!is_continuation(text[i])) return {};
    value = value << 6 | (text[i] & 0x3F);
  }
  const bool overlong = (length == 3 && value < 0x800) || (length == 4 && value < 0x10000);
  if (overlong || value > 0x10FFFF || (is_surrogate(value) && !allow_surrogates)) return {};
  return {value, length};
}

/// The characters of a text, up to its first broken byte.
inline std::u32string characters_of(std::string_view text) {
  std::u32string characters;
  while (!text.empty()) {
    const auto [value, length] = first_code_point(text);
    if (length == 0) break;
    characters.push_back(value);
    text.remove_prefix(length);
  }
  return characters;
}

inline void append_utf8(std::string& out, char32_t value) {
  const int extra = value < 0x80 ? 0 : value < 0x800 ? 1 : value < 0x10000 ? 2 : 3;
  out.push_back(static_cast<char>(extra == 0 ? value : (0xFF80U >> extra) | value >> (6 * extra)));
  for (int i = extra - 1; i >= 0; --i) {
    out.push_back(static_cast<char>(0x80 | ((value >> (6 * i)) & 0x3F)));
  }
}

/// Text for a terminal or a log: control characters and broken UTF-8 become \xNN.
inline std::string printable(std::string_view text) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string out;
  while (!text.empty()) {
    const auto [value, length] = first_code_point(text);
    const bool plain = length > 0 && value >= 0x20 && (value < 0x7F || value >= 0xA0);
    if (plain) {
      out += text.substr(0, length);
    } else {
      const auto byte = static_cast<std::uint8_t>(text[0]);
      out += {'\\', 'x', kDigits[byte >> 4], kDigits[byte & 15]};
    }
    text.remove_prefix(plain ? length : 1);
  }
  return out;
}

}  // namespace driftzip
