#include "text/charsets.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cstdint>
#include <mutex>
#include <optional>
#include <vector>

#include "text/stages.hpp"

namespace driftzip {
namespace {

/// A *code* is a character's bytes as a big-endian number. A run has consecutive codes.
struct Run {
  std::uint32_t first_code;
  std::string_view characters;
};

/// In place of a code, this marks a run that names the next code page.
constexpr std::uint32_t kNewPage = 0;

/// gb18030 numbers its four-byte codes, and maps ranges of these pointers to ranges of characters.
struct Range {
  std::uint32_t pointer;
  char32_t value;
};

// NOLINTBEGIN(modernize-avoid-c-arrays)
#include "text/code_pages.inc"
// NOLINTEND(modernize-avoid-c-arrays)

constexpr std::array<std::string_view, kWideCharsets> kWideNames = {"utf-16le", "utf-16be",
                                                                    "utf-32le", "utf-32be"};
constexpr int kFirstMultibyte = 31;
constexpr int kGb18030 = 34;
constexpr int kCharsetBits = 6;
constexpr char32_t kLastCharacter = 0x10FFFF;

/// Where each code page's runs start, and where the last one's end.
constexpr auto kPageStarts = [] {
  std::array<std::size_t, kCharsets - kWideCharsets + 1> starts{};
  std::size_t page = 0;
  for (std::size_t i = 0; i < std::size(kRuns); ++i) {
    if (kRuns[i].first_code == kNewPage) starts.at(page++) = i;
  }
  starts.at(page) = std::size(kRuns);
  return starts;
}();
static_assert(kPageStarts.back() == std::size(kRuns));
static_assert(kRuns[kPageStarts[kFirstMultibyte - kWideCharsets]].characters == "shift_jis");
static_assert(kRuns[kPageStarts[kGb18030 - kWideCharsets]].characters == "gb18030");

/// A map that is sorted by its keys.
using SortedMap = std::vector<std::pair<std::uint32_t, std::uint32_t>>;

std::optional<std::uint32_t> find(const SortedMap& map, std::uint32_t key) {
  const auto found = std::ranges::lower_bound(map, key, {}, &SortedMap::value_type::first);
  if (found == map.end() || found->first != key) return std::nullopt;
  return found->second;
}

struct CodePage {
  SortedMap characters;  ///< By code.
  SortedMap codes;       ///< By character.
};

/// Unpacks a page when it is first needed.
const CodePage& code_page(int number) {
  static std::array<CodePage, kCharsets - kWideCharsets> pages;
  static std::array<std::once_flag, kCharsets - kWideCharsets> unpacked;
  const int index = number - kWideCharsets;
  CodePage& page = pages.at(index);
  std::call_once(unpacked.at(index), [&] {
    for (std::size_t i = kPageStarts[index] + 1; i < kPageStarts[index + 1]; ++i) {
      std::uint32_t code = kRuns[i].first_code;
      for (const char32_t value : characters_of(kRuns[i].characters)) {
        page.characters.emplace_back(code, value);
        page.codes.emplace_back(value, code++);
      }
    }
    std::ranges::sort(page.codes);
  });
  return page;
}

char32_t read_unit(std::string_view bytes, std::size_t size, bool big_endian) {
  char32_t unit = 0;
  for (std::size_t i = 0; i < size; ++i) {
    unit = unit << 8 | static_cast<std::uint8_t>(bytes[big_endian ? i : size - 1 - i]);
  }
  return unit;
}

void append_unit(char32_t unit, std::size_t size, bool big_endian, std::string& bytes) {
  for (std::size_t i = 0; i < size; ++i) {
    bytes.push_back(static_cast<char>(unit >> 8 * (big_endian ? size - 1 - i : i)));
  }
}

CodePoint first_wide_character(std::string_view bytes, std::size_t size, bool big_endian) {
  if (bytes.size() < size) return {};
  const char32_t unit = read_unit(bytes, size, big_endian);
  if (!is_surrogate(unit)) return unit <= kLastCharacter ? CodePoint{unit, size} : CodePoint{};
  if (size != 2 || bytes.size() < 4) return {};
  const char32_t next = read_unit(bytes.substr(2), 2, big_endian);
  return is_surrogate_pair(unit, next) ? CodePoint{join_surrogates(unit, next), 4} : CodePoint{};
}

/// A four-byte code is its pointer, written with these digits from these bytes up.
constexpr std::array<std::uint32_t, 4> kGb18030Radixes = {126, 10, 126, 10};
constexpr std::array<std::uint32_t, 4> kGb18030Zeros = {0x81, 0x30, 0x81, 0x30};

std::uint32_t gb18030_code(char32_t value) {
  const Range& range = *(std::ranges::upper_bound(kGb18030Ranges, value, {}, &Range::value) - 1);
  std::uint32_t pointer = range.pointer + (value - range.value);
  std::uint32_t code = 0;
  for (int i = 3; i >= 0; pointer /= kGb18030Radixes[i--]) {
    code |= (kGb18030Zeros[i] + pointer % kGb18030Radixes[i]) << 8 * (3 - i);
  }
  return code;
}

CodePoint first_four_byte_character(std::string_view bytes) {
  if (bytes.size() < 4) return {};
  std::uint32_t pointer = 0;
  for (std::size_t i = 0; i < 4; ++i) {
    const std::uint32_t digit = static_cast<std::uint8_t>(bytes[i]) - kGb18030Zeros[i];
    if (digit >= kGb18030Radixes[i]) return {};
    pointer = pointer * kGb18030Radixes[i] + digit;
  }
  const Range& range =
      *(std::ranges::upper_bound(kGb18030Ranges, pointer, {}, &Range::pointer) - 1);
  const char32_t value = range.value + (pointer - range.pointer);
  if (value > kLastCharacter || is_surrogate(value)) return {};
  const bool has_short_code = find(code_page(kGb18030).codes, value).has_value();
  if (has_short_code || gb18030_code(value) != read_unit(bytes, 4, true)) return {};
  return {value, 4};
}

void append_converted(std::string_view text, Charset charset, std::string& bytes) {
  while (!text.empty()) {
    const CodePoint character = first_code_point(text);
    if (character.length == 0 || !charset.append(character.value, bytes)) {
      throw_damaged("a character is not in the text's encoding");
    }
    text.remove_prefix(character.length);
  }
}

}  // namespace

Charset::Charset(int number) : number_(number) { assert(number >= 0 && number < kCharsets); }

std::string_view Charset::name() const {
  if (number_ < kWideCharsets) return kWideNames.at(number_);
  return kRuns[kPageStarts.at(number_ - kWideCharsets)].characters;
}

std::size_t Charset::unit() const { return number_ < 2 ? 2 : number_ < kWideCharsets ? 4 : 1; }

bool Charset::is_single_byte() const { return unit() == 1 && number_ < kFirstMultibyte; }

CodePoint Charset::first_character(std::string_view bytes) const {
  if (unit() > 1) return first_wide_character(bytes, unit(), number_ % 2 == 1);
  if (const auto lead = static_cast<std::uint8_t>(bytes[0]); lead < 0x80) return {lead, 1};
  const CodePage& page = code_page(number_);
  const std::size_t longest = std::min<std::size_t>(bytes.size(), is_single_byte() ? 1 : 3);
  for (std::size_t length = 1; length <= longest; ++length) {
    if (const auto value = find(page.characters, read_unit(bytes, length, true))) {
      return {*value, length};
    }
  }
  return number_ == kGb18030 ? first_four_byte_character(bytes) : CodePoint{};
}

bool Charset::append(char32_t value, std::string& bytes) const {
  if (unit() == 2 && value >= 0x10000) {
    for (const char32_t half : split_into_surrogates(value)) {
      append_unit(half, 2, number_ % 2 == 1, bytes);
    }
    return true;
  }
  if (unit() > 1 || value < 0x80) {
    append_unit(value, unit(), number_ % 2 == 1, bytes);
    return true;
  }
  std::optional<std::uint32_t> code = find(code_page(number_).codes, value);
  if (!code && number_ == kGb18030) code = gb18030_code(value);
  if (!code) return false;
  append_unit(*code, (std::bit_width(*code) + 7) / 8, true, bytes);
  return true;
}

std::string from_charset(std::string_view bytes, Reading reading, SideWriter& side) {
  side.flag(true);
  side.bits(reading.charset.number(), kCharsetBits);
  std::string text;
  std::size_t last_exception = 0;
  for (std::size_t at = 0; at < bytes.size();) {
    const CodePoint character =
        at < reading.skip ? CodePoint{} : reading.charset.first_character(bytes.substr(at));
    if (character.length > 0) {
      append_utf8(text, character.value);
      at += character.length;
      continue;
    }
    const std::size_t length = at < reading.skip ? 1 : reading.charset.unit();
    for (const std::uint8_t byte : bytes.substr(at, length)) {
      side.flag(true);
      side.number(text.size() - last_exception);
      side.bits(byte, 8);
      last_exception = text.size();
    }
    at += length;
  }
  side.flag(false);
  return text;
}

std::string restore_charset(std::string text, SideReader& side) {
  if (!side.flag()) return text;
  const auto number = static_cast<int>(side.bits(kCharsetBits));
  if (number >= kCharsets) throw_too_new_transform("character encoding", number);
  const Charset charset(number);
  std::string bytes;
  std::string_view rest = text;
  while (side.flag()) {
    const std::size_t length = side.number(rest.size());
    append_converted(rest.substr(0, length), charset, bytes);
    rest.remove_prefix(length);
    bytes.push_back(static_cast<char>(side.bits(8)));
    check_text_size(bytes);
  }
  append_converted(rest, charset, bytes);
  return bytes;
}

}  // namespace driftzip
