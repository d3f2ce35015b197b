#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace driftzip {

/// Writes standard base64 in lines of 76 characters, as bytes arrive.
class Base64Encoder {
 public:
  [[nodiscard]] std::string feed(std::string_view bytes);
  [[nodiscard]] std::string finish();

 private:
  std::string pending_;
};

/// From 0 to 63, or -1 for a character outside the alphabet.
int base64_value(char character);

/// Gathers the values of base64 characters into bytes.
class Base64Bits {
 public:
  /// The byte that `value` completes, if any.
  [[nodiscard]] std::optional<char> add(int value);

 private:
  std::uint32_t bits_ = 0;
  int count_ = 0;
};

/// Reads base64 as it comes back from chat or email: wrapped, indented, with any line ends, after
/// a byte-order mark, without its padding, or as several messages in a row.
class Base64Decoder {
 public:
  /// Stops for good at any other character, and returns what came before it.
  [[nodiscard]] std::string feed(std::string_view text);
  [[nodiscard]] bool stopped() const { return stopped_; }

 private:
  Base64Bits bits_;
  bool stopped_ = false;
};

enum class Armour { kUnknown, kNone, kBase64 };

/// Whether an archive that starts with these bytes is in base64. kUnknown until enough are seen.
Armour detect_armour(std::string_view start);

}  // namespace driftzip
