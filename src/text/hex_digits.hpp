#pragma once

#include <optional>
#include <string_view>

namespace driftzip {

/// From 0 to 15 for a hexadecimal digit in either case, or else -1.
inline int hex_value(char character) {
  if (character >= '0' && character <= '9') return character - '0';
  if (character >= 'A' && character <= 'F') return character - 'A' + 10;
  return character >= 'a' && character <= 'f' ? character - 'a' + 10 : -1;
}

/// The byte that the first two characters of `text` spell, if they are hexadecimal digits.
inline std::optional<char> hex_byte(std::string_view text) {
  if (text.size() < 2 || hex_value(text[0]) < 0 || hex_value(text[1]) < 0) return std::nullopt;
  return static_cast<char>(hex_value(text[0]) * 16 + hex_value(text[1]));
}

}  // namespace driftzip
