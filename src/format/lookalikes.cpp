#include "format/lookalikes.hpp"

#include <algorithm>
#include <array>
#include <cstdint>

#include "format/base64.hpp"
#include "format/frame.hpp"
#include "text/hex_digits.hpp"

namespace driftzip {
namespace {

constexpr std::size_t kNowhere = std::string_view::npos;
/// In base64 characters.
constexpr std::size_t kShortestArchive = 12;
/// A word this long is more likely an archive than a key or a tracking number.
constexpr std::size_t kLongWord = 40;

enum CharacterClass { kUpper, kLower, kOther };

CharacterClass class_of(char character) {
  const int value = base64_value(character);
  return value < 26 ? kUpper : value < 52 ? kLower : kOther;
}

bool is_one_of(char character, std::string_view set) {
  return set.find(character) != std::string_view::npos;
}

bool is_base64(char character) { return base64_value(character) >= 0; }

/// `word` has "99" and a third character, whose high four bits are the format version.
bool has_known_version(std::string_view word) {
  return framing_of_version(base64_value(word[2]) >> 2).has_value();
}

/// Whether a word starts after `before`, which may end in an escape such as "=0A" or "\n".
bool is_word_boundary(std::string_view before) {
  if (before.empty() || !is_base64(before.back()) || before.ends_with("\\n")) return true;
  return before.size() >= 3 && before[before.size() - 3] == '=' &&
         hex_byte(before.substr(before.size() - 2));
}

bool is_inside_link(std::string_view before) {
  before.remove_prefix(before.find_last_of(" \t<>\"") + 1);
  for (const std::string_view line_end : {"\\n", "=0A"}) {
    if (const std::size_t at = before.rfind(line_end); at != kNowhere) before.remove_prefix(at);
  }
  return before.find("://") != kNowhere || before.find("www.") != kNowhere ||
         before.find('?') < before.rfind('=') + 1;
}

/// Whether the word is the value of a key or an HTML attribute, or a part of an address or a name.
bool is_inside_identifier(std::string_view before, std::string_view after) {
  if (before.ends_with("=3D") || before.ends_with("cid:")) return true;
  if (before.ends_with('=') && !before.ends_with("==")) {
    // The '=' may instead be the padding of an archive that another follows at once.
    const auto key = std::find_if_not(before.rbegin() + 1, before.rend(), is_base64).base();
    if (!starts_like_base64({key, before.end() - 1})) return true;
  }
  if (before.size() >= 2 && is_one_of(before.back(), "_-.#@") && is_base64(before.end()[-2])) {
    return true;
  }
  const std::string_view tag = before.substr(std::min(before.rfind('<'), before.size()));
  if (tag.find('>') == kNowhere && tag.find('=') != kNowhere) return true;
  after = after.substr(0, after.find_first_of(" \t<>"));
  const std::size_t dot = after.rfind('.');
  if (after.starts_with('@')) return dot != kNowhere;
  return dot == 0 && after.size() >= 3 && after.size() <= 6 && is_base64(after[1]);
}

/// Whether the word reads as something that people write: "99Luftballons", "99KiB/s", "99EUR".
bool is_name(std::string_view word) {
  std::size_t capitals = 0;
  std::size_t small_letters = 0;
  for (std::size_t at = 2; at < word.size(); ++at) {
    const CharacterClass kind = class_of(word[at]);
    if (word[at] == '+') return false;
    if (kind == kLower && small_letters == 0) {
      const bool is_unit = word.substr(at - 1, 2) == "Hz" || word[at - 1] == '/';
      if (capitals != 1 && !is_unit) return false;
    } else if (kind != kLower && small_letters > 0 && small_letters < 3) {
      if (word.substr(at - 1, 2) != "iB" && word[at] != '/') return false;
    }
    capitals = kind == kUpper ? capitals + 1 : 0;
    small_letters = kind == kLower ? small_letters + 1 : 0;
  }
  return word.size() < kLongWord || std::ranges::find(word, kLower, class_of) == word.end();
}

/// Whether the word and the next are base64 with one wrong character between them.
bool is_broken_base64(std::string_view word, std::string_view after) {
  if (after.empty() || is_one_of(after[0], " \t<&=")) return false;
  const auto is_ascii = [](char c) { return static_cast<std::uint8_t>(c) < 0x80; };
  after.remove_prefix(
      std::max<std::size_t>(1, std::ranges::find_if(after, is_ascii) - after.begin()));
  const std::string joined = std::string(word).append(after);
  return base64_word(joined).size() >= 16 && starts_like_base64(joined);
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

bool is_plainly_no_archive(std::string_view text) {
  if (text.size() < 3 || text[1] != '9' || !is_base64(text[2]) || has_known_version(text)) {
    return false;
  }
  const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
  const std::string_view start = base64_word(text.substr(0, kShortestArchive));
  return start.size() < kShortestArchive || std::ranges::all_of(start, is_digit);
}

Resemblance resemblance_of(std::string_view before, std::string_view rest) {
  const std::string_view word = base64_word(rest);
  const std::string_view after = rest.substr(word.size());
  if (word.size() < 3 || !is_word_boundary(before) || is_inside_link(before)) {
    return Resemblance::kNone;
  }
  const bool known = has_known_version(word);
  const bool random = starts_like_base64(rest);
  if (is_inside_identifier(before, after)) {
    return known && random && word.size() >= kLongWord ? Resemblance::kArchive : Resemblance::kNone;
  }

  const bool padded = after.starts_with('=');
  const bool ends_line = padded || after.starts_with('<') || after.starts_with("\\n") ||
                         std::ranges::none_of(after, is_base64);
  const bool starts_line = std::ranges::none_of(before, is_base64);
  if (!known) {
    const bool stands_out = starts_line || padded || word.size() >= kLongWord;
    return random && ends_line && stands_out ? Resemblance::kArchive : Resemblance::kNone;
  }
  if (random || is_broken_base64(word, after)) return Resemblance::kArchive;

  // The more a word's place sets it apart, the fewer characters it needs.
  const std::string_view label = before.substr(0, before.find_last_not_of(" \t\"`") + 1);
  const bool labelled = starts_line || (!label.empty() && is_one_of(label.back(), ">:;]"));
  const std::size_t shortest = !ends_line ? 10 : labelled ? 4 : 8;
  const bool may_be_name = !padded && !(starts_line && ends_line && word.size() < 8);
  const bool is_stump = word.size() >= shortest && !(may_be_name && is_name(word));
  return is_stump ? Resemblance::kStump : Resemblance::kNone;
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
