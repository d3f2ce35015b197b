#include <algorithm>
#include <array>
#include <vector>

#include "text/stages.hpp"

namespace driftzip {
namespace {

enum LineEnd : std::uint8_t { kLf, kCrLf, kCr };
constexpr std::array<std::string_view, 3> kSpellings = {"\n", "\r\n", "\r"};

/// Predicts a line end from the one before it.
struct Models {
  std::array<BitModel, 3> has_cr;
  std::array<BitModel, 3> lacks_lf;
};

}  // namespace

std::string unify_line_ends(std::string_view bytes, SideWriter& side) {
  const bool has_cr = bytes.find('\r') != std::string_view::npos;
  side.flag(has_cr);
  if (!has_cr) return std::string(bytes);

  std::string text;
  std::vector<LineEnd> ends;
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    if (bytes[at] != '\r' && bytes[at] != '\n') {
      text.push_back(bytes[at]);
      continue;
    }
    ends.push_back(bytes[at] == '\n' ? kLf : bytes.substr(at, 2) == "\r\n" ? kCrLf : kCr);
    at += ends.back() == kCrLf;
    text.push_back('\n');
  }

  const bool mixed = std::ranges::any_of(ends, [&](LineEnd end) { return end != ends.front(); });
  side.flag(mixed);
  if (!mixed) {
    side.flag(ends.front() == kCr);
    return text;
  }
  Models models;
  LineEnd previous = kLf;
  for (const LineEnd end : ends) {
    side.bit(end != kLf, models.has_cr[previous]);
    if (end != kLf) side.bit(end == kCr, models.lacks_lf[previous]);
    previous = end;
  }
  return text;
}

std::string restore_line_ends(std::string text, SideReader& side) {
  if (!side.flag()) return text;
  const bool mixed = side.flag();
  LineEnd end = mixed ? kLf : side.flag() ? kCr : kCrLf;
  Models models;
  std::string bytes;
  for (const char byte : text) {
    if (byte != '\n') {
      bytes.push_back(byte);
      continue;
    }
    if (mixed) {
      end = !side.bit(models.has_cr[end]) ? kLf : side.bit(models.lacks_lf[end]) ? kCr : kCrLf;
    }
    bytes += kSpellings[end];
  }
  return bytes;
}

}  // namespace driftzip
