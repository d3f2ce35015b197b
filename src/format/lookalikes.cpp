#include "format/lookalikes.hpp"

#include <algorithm>
#include <array>
#include <cstdint>

#include "format/base64.hpp"

namespace driftzip {
namespace {

enum CharacterClass { kUpper, kLower, kOther };

CharacterClass class_of(char character) {
  const int value = base64_value(character);
  return value < 26 ? kUpper : value < 52 ? kLower : kOther;
}

bool is_one_of(char character, std::string_view set) {
  return set.find(character) != std::string_view::npos;
}

}  // namespace

std::string_view base64_word(std::string_view text) {
  const auto end = std::ranges::find_if(text, [](char c) { return base64_value(c) < 0; });
  return {text.begin(), end};
}

bool starts_like_base64(std::string_view text) {
  // Random characters change class far more often than those of a name or a number. Each entry is
  // a rough log2 of how much likelier the step from one class to the next is in random characters.
  static constexpr std::array<std::array<double, 3>, 3> kEvidence = {
      {{0.0, -0.3, 1.2}, {2.75, -1.1, 1.65}, {1.4, 0.7, -1.7}}};
  constexpr double kEvidenceOfPadding = 6;
  constexpr double kEvidenceNeeded = 3;
  constexpr std::size_t kShortestArchive = 12;

  const std::string_view word = base64_word(text.substr(0, kLookalikeSampleBytes));
  const auto has = [word](CharacterClass wanted) {
    return std::ranges::find(word, wanted, class_of) != word.end();
  };
  if (word.size() < kShortestArchive || !has(kUpper) || !has(kLower)) return false;
  double evidence = text.substr(word.size()).starts_with('=') ? kEvidenceOfPadding : 0;
  // The first three characters are the magic number and the version, which are not random.
  for (std::size_t i = 3; i < word.size(); ++i) {
    evidence += kEvidence[class_of(word[i - 1])][class_of(word[i])];
  }
  return evidence >= kEvidenceNeeded;
}

bool has_binary_byte(std::string_view start) {
  const auto is_control = [](char c) {
    return static_cast<std::uint8_t>(c) < 0x20 && !is_one_of(c, "\t\n\f\r\x1B");
  };
  // A stored block holds plain text, but its header has a byte from 80 to 9F, where few encodings
  // have letters.
  const auto is_high_control = [](char c) { return static_cast<std::uint8_t>(c) >> 5 == 4; };
  return std::ranges::any_of(start.substr(0, kLookalikeSampleBytes), is_control) ||
         std::ranges::any_of(start.substr(0, 4), is_high_control);
}

bool looks_like_legacy_text(std::string_view start) {
  if (has_binary_byte(start)) return false;
  // One random byte in nine is a control character, so 64 without one are proof enough.
  if (start.size() >= 64 || (start.size() >= 4 && start.back() == '\n')) return true;
  return start.size() >= 8 && std::ranges::all_of(start, [](char c) {
           return static_cast<std::uint8_t>(c) >= 0xC0 || is_one_of(c, " ,.!?-\r\n");
         });
}

}  // namespace driftzip
