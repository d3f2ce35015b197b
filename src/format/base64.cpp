#include "format/base64.hpp"

#include "coders/bits.hpp"
#include "coders/side_stream.hpp"

namespace driftzip {
namespace {

constexpr std::string_view kAlphabet =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
/// White space, and the bytes of a byte-order mark and of a no-break space in UTF-8.
constexpr std::string_view kIgnored = " \t\r\n\xEF\xBB\xBF\xC2\xA0";
constexpr std::size_t kBytesPerLine = 57;

void append_line(std::string_view bytes, std::string& out) {
  for (std::size_t bit = 0; bit < 8 * bytes.size(); bit += 6) {
    out.push_back(kAlphabet[peek64(bytes, bit) >> 58]);
  }
  out.append((3 - bytes.size() % 3) % 3, '=').push_back('\n');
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
    if (const std::size_t value = kAlphabet.find(character); value != std::string_view::npos) {
      bits_ = bits_ << 6 | static_cast<std::uint32_t>(value);
      count_ += 6;
    } else if (character == '=') {
      count_ = 0;
    } else if (kIgnored.find(character) == std::string_view::npos) {
      throw_damaged("its text has a character that is not base64");
    }
    if (count_ >= 8) {
      count_ -= 8;
      out.push_back(static_cast<char>(bits_ >> count_));
    }
  }
  return out;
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
