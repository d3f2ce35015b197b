#pragma once

#include <string>
#include <string_view>

#include "text/base64_digits.hpp"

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
  /// With `mends`, a foreign character counts as a digit, which keeps those after it in step.
  /// The digit is not zero, so that foreign text after an archive cannot pass for padding.
  explicit Base64Decoder(bool mends = false) : mends_(mends) {}

  /// Stops for good at any other character, and returns what came before it.
  [[nodiscard]] std::string feed(std::string_view text);
  /// With `mends`, a byte for a foreign character that has not shown in any byte yet.
  [[nodiscard]] std::string finish();
  [[nodiscard]] bool stopped() const { return stopped_; }

 private:
  Base64Bits bits_;
  bool mends_;
  bool stopped_ = false;
  bool hides_foreign_ = false;     ///< `bits_` holds all that there is of a foreign character.
  std::int64_t foreign_lead_ = 0;  ///< On this line, the foreign characters less the digits.
};

enum class Armour { kUnknown, kNone, kBase64 };

/// Whether an archive that starts with these bytes is in base64. kUnknown until enough are seen.
Armour detect_armour(std::string_view start);

}  // namespace driftzip
