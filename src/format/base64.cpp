#include "format/base64.hpp"

#include <utility>

namespace driftzip {
namespace {

using namespace std::string_view_literals;

/// White space, the bytes of a byte-order mark and of a no-break space, and the zeros that padding
/// and UTF-16 add.
constexpr std::string_view kIgnored = " \t\r\n\xEF\xBB\xBF\xFF\xFE\xC2\xA0\0"sv;
constexpr std::size_t kBytesPerLine = 57;
constexpr int kMendedDigit = 63;

void append_line(std::string_view bytes, std::string& out) {
  out.append(to_base64(bytes, true)).push_back('\n');
}

}  // namespace

std::string Base64Encoder::feed(std::string_view bytes) {
  pending_ += bytes;
  std::string out;
  std::size_t done = 0;
  for (; done + kBytesPerLine <= pending_.size(); done += kBytesPerLine) {
    append_line(std::string_view(pending_).substr(done, kBytesPerLine), out);
  }
  pending_.erase(0, done);
  return out;
}

std::string Base64Encoder::finish() {
  std::string out;
  if (!pending_.empty()) append_line(pending_, out);
  pending_.clear();
  return out;
}

std::string Base64Decoder::feed(std::string_view text) {
  std::string out;
  for (const char character : text) {
    if (stopped_) break;
    const int value = base64_value(character);
    // A line that is mostly foreign is a note, and the base64 after it starts afresh.
    const bool ends_note = character == '\n' && std::exchange(foreign_lead_, 0) > 0;
    if (character == '=' || ends_note) {
      out += finish();
    } else if (value >= 0 || kIgnored.find(character) == std::string_view::npos) {
      stopped_ = value < 0 && !mends_;
      if (stopped_) break;
      foreign_lead_ += value < 0 ? 1 : -1;
      const std::optional<char> byte = bits_.add(value < 0 ? kMendedDigit : value);
      if (byte) out.push_back(*byte);
      hides_foreign_ = !byte && value < 0;
    }
  }
  return out;
}

std::string Base64Decoder::finish() {
  bits_ = {};
  return std::exchange(hides_foreign_, false) ? "\xFF" : "";
}

Armour detect_armour(std::string_view start) {
  // The twelve bits of a frame's magic number are exactly these two characters.
  constexpr std::string_view kMagic = "99";
  std::size_t matched = 0;
  for (const char character : start) {
    if (kIgnored.find(character) != std::string_view::npos) continue;
    if (character != kMagic[matched]) return Armour::kNone;
    if (++matched == kMagic.size()) return Armour::kBase64;
  }
  return Armour::kUnknown;
}

}  // namespace driftzip
