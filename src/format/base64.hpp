#pragma once

#include <cstdint>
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

/// Reads base64 as it comes back from chat or email: wrapped, indented, with any line ends, after
/// a byte-order mark, without its padding, or as several messages in a row.
class Base64Decoder {
 public:
  /// Throws kDamaged on any other character.
  [[nodiscard]] std::string feed(std::string_view text);

 private:
  std::uint32_t bits_ = 0;
  int count_ = 0;
};

enum class Armour { kUnknown, kNone, kBase64 };

/// Whether an archive that starts with these bytes is in base64. kUnknown until enough are seen.
Armour detect_armour(std::string_view start);

}  // namespace driftzip
