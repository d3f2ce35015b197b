// The character encodings of version 2, by their numbers in the format.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "base/utf8.hpp"
#include "coders/side_stream.hpp"

namespace driftzip {

/// UTF-16 and UTF-32 come first, and the code pages follow.
inline constexpr int kWideCharsets = 4;
inline constexpr int kCharsets = 36;

/// A one-to-one map between some byte sequences and some characters. A cheap handle.
class Charset {
 public:
  explicit Charset(int number);

  [[nodiscard]] int number() const { return number_; }
  /// As the Encoding Standard spells it, in lower case.
  [[nodiscard]] std::string_view name() const;
  /// Every character takes a multiple of this many bytes.
  [[nodiscard]] std::size_t unit() const;
  [[nodiscard]] bool is_single_byte() const;

  /// The character that starts `bytes`, which is not empty. Its length is 0 unless `append` writes
  /// those very bytes for it.
  [[nodiscard]] CodePoint first_character(std::string_view bytes) const;
  /// Returns false if the character has no code.
  [[nodiscard]] bool append(char32_t value, std::string& bytes) const;

 private:
  int number_;
};

/// How to read a block's bytes.
struct Reading {
  Charset charset;
  std::size_t skip = 0;  ///< Bytes at the start that end a character of the block before.
};

/// Converts to UTF-8. Bytes that are no character go to the side stream.
std::string from_charset(std::string_view bytes, Reading reading, SideWriter& side);
std::string restore_charset(std::string text, SideReader& side);

}  // namespace driftzip
