// Base64 itself, without lines: for base64 inside a text, and for archives written as text.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/bits.hpp"

namespace driftzip {

inline constexpr std::string_view kBase64Alphabet =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/// From 0 to 63, or -1 for a character outside the alphabet.
inline int base64_value(char character) {
  static constexpr auto kValues = [] {
    std::array<std::int16_t, 256> values{};
    values.fill(-1);
    for (std::int16_t i = 0; i < 64; ++i) values[static_cast<std::uint8_t>(kBase64Alphabet[i])] = i;
    return values;
  }();
  return kValues[static_cast<std::uint8_t>(character)];
}

inline std::string to_base64(std::string_view bytes, bool padded) {
  std::string digits;
  for (std::size_t bit = 0; bit < 8 * bytes.size(); bit += 6) {
    digits.push_back(kBase64Alphabet[peek64(bytes, bit) >> 58]);
  }
  if (padded) digits.append((3 - bytes.size() % 3) % 3, '=');
  return digits;
}

/// Gathers the values of base64 characters into bytes.
class Base64Bits {
 public:
  /// The byte that `value` completes, if any.
  [[nodiscard]] std::optional<char> add(int value) {
    bits_ = bits_ << 6 | static_cast<std::uint32_t>(value);
    count_ += 6;
    if (count_ < 8) return std::nullopt;
    count_ -= 8;
    return static_cast<char>(bits_ >> count_);
  }

 private:
  std::uint32_t bits_ = 0;
  int count_ = 0;
};

}  // namespace driftzip
