#include <algorithm>
#include <vector>

#include "base/utf8.hpp"
#include "text/stages.hpp"

namespace driftzip {
namespace {

enum class Fate : std::uint8_t { kKeep, kRun, kLiteral };

/// The bytes judged together as text or binary.
constexpr std::size_t kGranule = 128;
/// Text shorter than this, between binary stretches, goes with them.
constexpr std::size_t kSmallestIsland = 256;
constexpr std::size_t kShortestControlRun = 8;
constexpr std::size_t kShortestTextRun = 256;

bool is_control(std::uint8_t byte) {
  constexpr std::string_view kUsedInText = "\t\n\v\f\r\x1B";
  return byte < ' ' && kUsedInText.find(static_cast<char>(byte)) == std::string_view::npos;
}

std::size_t run_length(std::string_view bytes, std::size_t at) {
  return std::min(bytes.find_first_not_of(bytes[at], at), bytes.size()) - at;
}

/// Marks the long runs, and returns how unlike text each other byte is.
std::vector<std::uint8_t> survey(std::string_view bytes, std::vector<Fate>& fates) {
  std::vector<std::uint8_t> oddness(bytes.size());
  for (std::size_t at = 0; at < bytes.size();) {
    const bool control = is_control(bytes[at]);
    const bool starts_run = at == 0 || bytes[at - 1] != bytes[at];
    if (const std::size_t run = starts_run ? run_length(bytes, at) : 0;
        run >= (control ? kShortestControlRun : kShortestTextRun)) {
      std::fill_n(&fates[at], run, Fate::kRun);
      at += run;
      continue;
    }
    // Legacy code pages break UTF-8 too, so a broken byte weighs less than a control.
    const std::size_t length = first_code_point(bytes.substr(at)).length;
    oddness[at] = control ? 3 : length == 0 ? 1 : 0;
    at += std::max<std::size_t>(length, 1);
  }
  return oddness;
}

std::string cut(std::string_view bytes, const std::vector<Fate>& fates, SideWriter& side,
                std::string& literals) {
  std::string text;
  std::size_t last_cut = 0;
  BitModel same_byte;
  char last_byte = 0;
  for (std::size_t at = 0, end = 0; at < bytes.size(); at = end) {
    const Fate fate = fates[at];
    while (end < bytes.size() && fates[end] == fate &&
           (fate != Fate::kRun || bytes[end] == bytes[at])) {
      ++end;
    }
    if (fate != Fate::kRun) (fate == Fate::kKeep ? text : literals) += bytes.substr(at, end - at);
    if (fate == Fate::kKeep) continue;
    side.flag(true);
    side.number(text.size() - last_cut);
    side.number(end - at - 1);
    side.flag(fate == Fate::kRun);
    if (fate == Fate::kRun) {
      side.bit(bytes[at] == last_byte, same_byte);
      if (bytes[at] != last_byte) side.bits(static_cast<std::uint8_t>(bytes[at]), 8);
      last_byte = bytes[at];
    }
    last_cut = text.size();
  }
  side.flag(false);
  return text;
}

}  // namespace

Census take_census(std::string_view bytes) {
  Census census;
  for (std::size_t at = 0; at < bytes.size();) {
    const std::size_t length = first_code_point(bytes.substr(at)).length;
    census.controls += is_control(bytes[at]);
    census.broken += length == 0;
    census.multibyte += length > 1;
    at += std::max<std::size_t>(length, 1);
  }
  return census;
}

std::string cut_binary(std::string_view bytes, SideWriter& side, std::string& literals) {
  std::vector<Fate> fates(bytes.size(), Fate::kKeep);
  const std::vector<std::uint8_t> oddness = survey(bytes, fates);
  std::size_t binary_end = 0;
  for (std::size_t start = 0; start < bytes.size(); start += kGranule) {
    const std::size_t end = std::min(start + kGranule, bytes.size());
    std::size_t score = 0;
    std::size_t first_odd = end;
    std::size_t last_odd = start;
    for (std::size_t at = start; at < end; ++at) {
      if (oddness[at] == 0) continue;
      score += oddness[at];
      first_odd = std::min(first_odd, at);
      last_odd = at;
    }
    if (score <= 3 || score * 10 <= 3 * (end - start)) continue;
    if (binary_end > 0 && first_odd - binary_end < kSmallestIsland) first_odd = binary_end;
    binary_end = last_odd + 1;
    std::fill_n(&fates[first_odd], binary_end - first_odd, Fate::kLiteral);
  }
  return cut(bytes, fates, side, literals);
}

std::string cut_bytes(std::string_view bytes, SideWriter& side, const std::bitset<256>& unwanted) {
  std::vector<Fate> fates;
  for (const std::uint8_t byte : bytes) fates.push_back(unwanted[byte] ? Fate::kRun : Fate::kKeep);
  std::string no_literals;
  return cut(bytes, fates, side, no_literals);
}

std::string restore_cuts(std::string_view text, SideReader& side, std::string_view& literals) {
  std::string bytes;
  std::size_t copied = 0;
  BitModel same_byte;
  char byte = 0;
  while (side.flag()) {
    const std::size_t kept = side.number(text.size() - copied);
    bytes.append(text, copied, kept);
    copied += kept;
    const std::size_t length = side.number(kMaxTextBytes) + 1;
    if (bytes.size() + length > kMaxTextBytes) throw_damaged("cuts are too long");
    if (side.flag()) {
      if (!side.bit(same_byte)) byte = static_cast<char>(side.bits(8));
      bytes.append(length, byte);
    } else {
      if (length > literals.size()) throw_damaged("a cut has no bytes");
      bytes += literals.substr(0, length);
      literals.remove_prefix(length);
    }
  }
  return bytes.append(text, copied);
}

}  // namespace driftzip
