// ISO-2022-JP, the encoding of Japanese mail, is EUC-JP without its high bits: escape sequences
// mark where they belong. This step puts them back, and leaves the rest to the step for charsets.
#include <cstdint>

#include "text/stages.hpp"

namespace driftzip {
namespace {

constexpr std::string_view kToJapanese = "\x1B$B";
constexpr std::string_view kToAscii = "\x1B(B";

std::string to_seven_bits(std::string_view text, bool starts_japanese, bool ends_japanese) {
  std::string bytes;
  bool japanese = starts_japanese;
  for (const std::uint8_t byte : text) {
    if (japanese != (byte >= 0x80)) bytes += japanese ? kToAscii : kToJapanese;
    japanese = byte >= 0x80;
    bytes.push_back(static_cast<char>(byte & 0x7F));
  }
  if (japanese && !ends_japanese) bytes += kToAscii;
  return bytes;
}

}  // namespace

std::string from_iso_2022_jp(std::string_view bytes, SideWriter& side) {
  // A block may start or end in the middle of a Japanese stretch.
  const std::size_t first_shift = bytes.find(kToJapanese);
  const bool starts_japanese = bytes.find(kToAscii) < first_shift;
  bool japanese = starts_japanese;
  std::string text;
  for (std::string_view rest = bytes; first_shift != std::string_view::npos && !rest.empty();) {
    if (rest.starts_with(japanese ? kToAscii : kToJapanese)) {
      japanese = !japanese;
      rest.remove_prefix(kToAscii.size());
    } else {
      text.push_back(static_cast<char>(japanese ? rest[0] | 0x80 : rest[0]));
      rest.remove_prefix(1);
    }
  }
  const bool convert = !text.empty() && to_seven_bits(text, starts_japanese, japanese) == bytes;
  side.flag(convert);
  if (!convert) return std::string(bytes);
  side.flag(starts_japanese);
  side.flag(japanese);
  return text;
}

std::string restore_iso_2022_jp(std::string text, SideReader& side) {
  if (!side.flag()) return text;
  const bool starts_japanese = side.flag();
  return to_seven_bits(text, starts_japanese, side.flag());
}

}  // namespace driftzip
