// Base64 inside a text, such as a mail's body or a data URL. A model gains nothing on base64, so a
// region that holds text is decoded in place, and one that holds other data goes to the literals.
// A region is taken only if encoding it again gives the same characters and the same lines.
#include <algorithm>
#include <bitset>
#include <optional>
#include <vector>

#include "text/base64_digits.hpp"
#include "text/charset_guess.hpp"
#include "text/stages.hpp"

namespace driftzip {
namespace {

/// Below these numbers of characters, a region saves less than its description costs.
constexpr std::size_t kShortestText = 40;
constexpr std::size_t kShortestBinary = 128;
constexpr std::size_t kMaxIndent = 255;

struct Lines {
  std::size_t width = 76;  ///< 0 for a single line of any length.
  std::size_t indent = 0;  ///< Of the lines after the first.

  bool operator==(const Lines&) const = default;
};

struct Region {
  std::size_t length;  ///< In the text.
  std::string bytes;
  Lines lines;
  bool padded;
  bool is_text = false;
};

std::string encode(std::string_view bytes, Lines lines, bool padded) {
  std::string digits = to_base64(bytes, padded);
  if (lines.width == 0) return digits;
  std::string text = digits.substr(0, lines.width);
  for (std::size_t at = lines.width; at < digits.size(); at += lines.width) {
    text.append("\n").append(lines.indent, ' ').append(digits, at, lines.width);
    check_text_size(text);
  }
  return text;
}

/// The region that is all of `text`, if that is just how `encode` writes it.
std::optional<Region> decode(std::string_view text, Lines lines) {
  Region region{text.size(), {}, lines, text.ends_with('=')};
  Base64Bits bits;
  for (const char character : text) {
    if (base64_value(character) < 0) continue;
    if (const std::optional<char> byte = bits.add(base64_value(character))) region.bytes += *byte;
  }
  if (encode(region.bytes, lines, region.padded) != text) return std::nullopt;
  return region;
}

/// The length of the base64 that starts `text`, with its padding.
std::size_t word_length(std::string_view text) {
  std::size_t length = 0;
  while (length < text.size() && base64_value(text[length]) >= 0) ++length;
  for (int i = 0; i < 2 && length > 0 && text.substr(length).starts_with('='); ++i) ++length;
  return length;
}

/// Lines of base64 that are all as long as the first, and perhaps a shorter one after them.
struct Extent {
  Lines lines;
  std::size_t last_full;  ///< Where the last full line ends.
  std::size_t end;
};

Extent measure(std::string_view text) {
  Lines lines{word_length(text), 0};
  std::size_t end = lines.width;
  std::size_t last_full = end;
  if (text.substr(end).starts_with('\n')) {
    lines.indent = std::min(text.substr(end + 1, kMaxIndent).find_first_not_of(' '), kMaxIndent);
  }
  const std::string line_break = "\n" + std::string(lines.indent, ' ');
  while (end == last_full && text[end - 1] != '=' && text.substr(end).starts_with(line_break)) {
    const std::size_t length = word_length(text.substr(end + line_break.size()));
    if (length == 0 || length > lines.width) break;
    end += line_break.size() + length;
    if (length == lines.width) last_full = end;
  }
  return {lines, last_full, end};
}

/// The regions that might start `text`, longest first. A short last line may be a word of prose,
/// and the last characters may be a group that the block's end has cut.
std::vector<Region> possible_regions(std::string_view text, const Extent& extent) {
  const auto [lines, last_full, end] = extent;
  std::vector<std::size_t> lengths = {end};
  for (std::size_t cut = end == last_full; cut <= 3; ++cut) lengths.push_back(last_full - cut);
  std::vector<Region> regions;
  for (const std::size_t length : lengths) {
    std::optional<Region> region =
        decode(text.substr(0, length), length > lines.width ? lines : Lines{0, 0});
    if (region) regions.push_back(std::move(*region));
    if (!regions.empty() && length <= last_full) break;
  }
  return regions;
}

bool holds_text(std::string_view bytes, bool is_whole_block) {
  const Census census = take_census(bytes);
  if (census.controls == 0 && census.broken == 0) return true;
  if (census.controls > 0 && !is_whole_block) return false;
  // A block's edges can cut a character at each end of a long region.
  if (census.controls == 0 && census.broken * 200 <= bytes.size()) return true;
  return guess_charsets(bytes).front().has_value();
}

/// Hexadecimal, gene sequences and rules of dashes are base64 too, but use few of its characters.
bool uses_the_alphabet(std::string_view text) {
  std::bitset<256> seen;
  for (const std::uint8_t character : text) seen.set(character);
  return seen.count() >= 44;
}

std::optional<Region> first_region(std::string_view text, const Extent& extent,
                                   std::size_t block_size) {
  std::vector<Region> regions = possible_regions(text, extent);
  for (Region& region : regions) {
    const bool is_not_hexadecimal = std::ranges::any_of(
        text.substr(0, region.length), [](char c) { return c >= 'G' && c <= 'Z'; });
    region.is_text =
        is_not_hexadecimal && holds_text(region.bytes, region.length + 2 >= block_size);
    if (region.is_text) return std::move(region);
  }
  if (regions.empty() || regions[0].length < kShortestBinary) return std::nullopt;
  if (!uses_the_alphabet(text.substr(0, regions[0].length))) return std::nullopt;
  return std::move(regions[0]);
}

void describe(const Region& region, std::size_t gap, Lines& last_lines, SideWriter& side) {
  side.flag(true);
  side.number(gap);
  side.number(region.bytes.size() - 1);
  side.flag(!region.is_text);
  side.flag(region.padded);
  side.flag(region.lines != last_lines);
  if (region.lines == last_lines) return;
  side.number(region.lines.width);
  side.number(region.lines.indent);
  last_lines = region.lines;
}

}  // namespace

std::string decode_base64(std::string_view bytes, SideWriter& side, std::string& literals) {
  std::string text;
  std::size_t last_end = 0;
  Lines last_lines;
  for (std::string_view rest = bytes; !rest.empty();) {
    std::size_t skipped = std::max<std::size_t>(word_length(rest), 1);
    if (skipped >= kShortestText) {
      const Extent extent = measure(rest);
      if (const std::optional<Region> region = first_region(rest, extent, bytes.size())) {
        describe(*region, text.size() - last_end, last_lines, side);
        (region->is_text ? text : literals) += region->bytes;
        last_end = text.size();
        rest.remove_prefix(region->length);
        continue;
      }
      skipped = extent.last_full;  // Trying again from each line would take quadratic time.
    }
    text += rest.substr(0, skipped);
    rest.remove_prefix(skipped);
  }
  side.flag(false);
  return text;
}

std::string restore_base64(std::string_view text, SideReader& side, std::string_view& literals) {
  std::string bytes;
  Lines lines;
  while (side.flag()) {
    const std::size_t gap = side.number(text.size());
    bytes += text.substr(0, gap);
    text.remove_prefix(gap);
    const std::size_t length = side.number(kMaxTextBytes) + 1;
    std::string_view& source = side.flag() ? literals : text;
    if (length > source.size()) throw_damaged("base64 has no bytes");
    const bool padded = side.flag();
    if (side.flag()) lines = {side.number(kMaxTextBytes), side.number(kMaxIndent)};
    bytes += encode(source.substr(0, length), lines, padded);
    source.remove_prefix(length);
    check_text_size(bytes);
  }
  return bytes.append(text);
}

}  // namespace driftzip
