#pragma once

#include <charconv>
#include <locale>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>

namespace driftzip {

/// The number that is all of `text`, whatever the locale.
template <class Number>
std::optional<Number> read_number(std::string_view text) {
  Number number{};
  const char* const end = text.data() + text.size();
  if constexpr (requires { std::from_chars(end, end, number); }) {
    const auto [stop, error] = std::from_chars(text.data(), end, number);
    if (error != std::errc{} || stop != end) return std::nullopt;
  } else {
    // libc++ before version 20, as in Emscripten, has from_chars only for integers.
    std::istringstream in{std::string(text)};
    in.imbue(std::locale::classic());
    if (!(in >> std::noskipws >> number) || !in.eof()) return std::nullopt;
  }
  return number;
}

}  // namespace driftzip
