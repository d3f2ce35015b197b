#include "format/narrowing.hpp"

#include <array>

#include "base/utf8.hpp"
#include "coders/side_stream.hpp"

namespace driftzip {
namespace {

char32_t unit_at(std::string_view block, std::size_t at, bool big_endian) {
  const char32_t first = static_cast<std::uint8_t>(block[at]);
  const char32_t second = static_cast<std::uint8_t>(block[at + 1]);
  return big_endian ? first << 8 | second : second << 8 | first;
}

std::size_t count_printable_ascii(std::string_view block, bool big_endian) {
  std::size_t count = 0;
  for (std::size_t at = 0; at < block.size(); at += 2) {
    const char32_t unit = unit_at(block, at, big_endian);
    count += unit >= ' ' && unit <= '~';
  }
  return count;
}

/// A surrogate without its partner takes three bytes, so any units can be restored.
std::string to_utf8(std::string_view block, bool big_endian) {
  std::string bytes;
  for (std::size_t at = 0; at < block.size(); at += 2) {
    char32_t value = unit_at(block, at, big_endian);
    const char32_t next = at + 2 < block.size() ? unit_at(block, at + 2, big_endian) : 0;
    if (is_surrogate_pair(value, next)) {
      value = join_surrogates(value, next);
      at += 2;
    }
    append_utf8(bytes, value);
  }
  return bytes;
}

}  // namespace

Narrowed narrow(std::string_view block) {
  if (block.empty() || block.size() % 2 == 1) return {std::string(block)};
  const std::array counts = {count_printable_ascii(block, false),
                             count_printable_ascii(block, true)};
  const bool big_endian = counts[1] > counts[0];
  if (4 * counts[big_endian ? 1 : 0] < block.size() / 2) return {std::string(block)};
  std::string bytes = to_utf8(block, big_endian);
  if (bytes.size() > block.size()) return {std::string(block)};
  const Narrowing how{big_endian, static_cast<std::uint32_t>(bytes.size())};
  return {std::move(bytes), how};
}

std::string widen(std::string bytes, const std::optional<Narrowing>& how) {
  if (!how) return bytes;
  std::string block;
  const auto append = [&block, big_endian = how->big_endian](char32_t unit) {
    block.push_back(static_cast<char>(big_endian ? unit >> 8 : unit));
    block.push_back(static_cast<char>(big_endian ? unit : unit >> 8));
  };
  for (std::string_view rest = bytes; !rest.empty();) {
    const auto [value, length] = first_code_point(rest, true);
    if (length == 0) throw_damaged("a block of UTF-16 holds a broken character");
    if (value < 0x10000) {
      append(value);
    } else {
      for (const char32_t unit : split_into_surrogates(value)) append(unit);
    }
    rest.remove_prefix(length);
  }
  return block;
}

}  // namespace driftzip
