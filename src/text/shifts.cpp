// Encodings that stay within seven bits by shifting between character sets: ISO-2022-JP with its
// extensions, ISO-2022-KR, ISO-2022-CN and HZ. The text becomes UTF-8. Before each character, a bit
// of the side stream says whether a shift stood there, and its model expects one just where the
// current set lacks the character.
#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "text/charsets.hpp"
#include "text/stages.hpp"

namespace driftzip {
namespace {

enum class Set { kAscii, kRoman, kKatakana, kJis, kJisSupplement, kChinese, kKorean };

struct Shift {
  std::string_view bytes;
  Set set;
  std::uint8_t usual_next;
};

constexpr std::uint8_t kShiftOutKorean = 9;
constexpr std::uint8_t kShiftOutChinese = 10;
constexpr std::uint8_t kShiftOutKatakana = 11;
constexpr std::uint8_t kLeaveHz = 14;
constexpr std::uint8_t kEnterHz = 15;
constexpr int kShiftBits = 5;

/// Frozen: a shift's place here is its number in the format.
constexpr std::array<Shift, 21> kShifts = {{
    {"\x1B(B", Set::kAscii, 1},    {"\x1B$B", Set::kJis, 0},
    {"\x1B(J", Set::kRoman, 1},    {"\x1B$@", Set::kJis, 2},
    {"\x1B(I", Set::kKatakana, 0}, {"\x1B$(D", Set::kJisSupplement, 0},
    {"\x1B$A", Set::kChinese, 0},  {"\x1B$(C", Set::kKorean, 0},
    {"\x0F", Set::kAscii, 9},      {"\x0E", Set::kKorean, 8},
    {"\x0E", Set::kChinese, 8},    {"\x0E", Set::kKatakana, 8},
    {"\x1B$)C", Set::kAscii, 9},   {"\x1B$)A", Set::kAscii, 10},
    {"~}", Set::kAscii, 15},       {"~{", Set::kChinese, 14},
    {"\x1B$(A", Set::kChinese, 0}, {"\x1B$(B", Set::kJis, 0},
    {"\x1B$(O", Set::kJis, 0},     {"\x1B$(Q", Set::kJis, 0},
    {"\x1B(H", Set::kAscii, 1},
}};

/// A set's codes are those of an EUC code page that start with `prefix`, without their top bits.
struct Page {
  int charset;
  std::string_view prefix;
  std::size_t length;
};

Page page_of(Set set) {
  constexpr int kEucJp = 32;
  if (set == Set::kKatakana) return {kEucJp, "\x8E", 1};
  if (set == Set::kJisSupplement) return {kEucJp, "\x8F", 2};
  return {set == Set::kJis ? kEucJp : set == Set::kKorean ? 33 : 34, "", 2};
}

bool has_ascii(Set set) { return set == Set::kAscii || set == Set::kRoman; }

/// The two characters in which JIS X 0201's Roman set differs from ASCII.
constexpr std::array<std::pair<char, char32_t>, 2> kRomanSigns = {{{'\\', 0xA5}, {'~', 0x203E}}};

/// Nullopt if the set lacks the character.
std::optional<std::string> code_of(char32_t value, Set set) {
  for (const auto& [code, sign] : kRomanSigns) {
    if (set == Set::kRoman && value == sign) return std::string(1, code);
    if (set == Set::kRoman && value == static_cast<char32_t>(code)) return std::nullopt;
  }
  if (has_ascii(set) != (value < 0x80)) return std::nullopt;
  if (value < 0x80) return std::string(1, static_cast<char>(value));
  const Page page = page_of(set);
  std::string code;
  if (!Charset(page.charset).append(value, code) || !code.starts_with(page.prefix) ||
      code.size() != page.prefix.size() + page.length) {
    return std::nullopt;
  }
  code.erase(0, page.prefix.size());
  for (char& byte : code) {
    if (static_cast<std::uint8_t>(byte) <= 0xA0 || byte == '\xFF') return std::nullopt;
    byte &= 0x7F;
  }
  return code;
}

/// The character whose code starts `bytes`, with that code's length, which is 0 if there is none.
CodePoint character_at(std::string_view bytes, Set set) {
  for (const auto& [code, sign] : kRomanSigns) {
    if (set == Set::kRoman && bytes[0] == code) return {sign, 1};
  }
  if (has_ascii(set)) return {};
  const Page page = page_of(set);
  std::string code(page.prefix);
  for (const char byte : bytes.substr(0, page.length)) code += static_cast<char>(byte | 0x80);
  const CodePoint character = Charset(page.charset).first_character(code);
  const bool is_code =
      character.length > 0 && code_of(character.value, set) == bytes.substr(0, page.length);
  return is_code ? CodePoint{character.value, page.length} : CodePoint{};
}

/// The odds of a shift before a character, and which one it would be.
class ShiftModels {
 public:
  ShiftModels() {
    for (std::size_t i = 0; i < kShifts.size(); ++i) next_[i].fill(kShifts[i].usual_next);
    needless_.fill({1024, 1});
  }

  BitModel& of(std::uint8_t current, char32_t value, bool has_code, bool at_start) {
    if (!has_code) return needed_[copying_ && value >= 0x80];
    if (at_start) return first_;
    if (kShifts[current].set == Set::kRoman && (value == '\n' || last_ >= 0x80)) {
      return leaving_roman_[last_ >= 0x80];
    }
    return needless_[kShifts[current].set == Set::kRoman];
  }

  [[nodiscard]] std::uint8_t expected(std::uint8_t current, char32_t value) const {
    const std::uint8_t last = next_[current][value >= 0x80];
    if (code_of(value, kShifts[last].set)) return last;
    const auto first = std::ranges::find_if(
        kShifts, [&](const Shift& shift) { return code_of(value, shift.set).has_value(); });
    return first == kShifts.end() ? last : static_cast<std::uint8_t>(first - kShifts.begin());
  }

  void note_shift(std::uint8_t from, std::uint8_t to, char32_t value) {
    next_[from][value >= 0x80] = to;
    last_ = 0;
  }

  void note_character(char32_t value, bool has_code) {
    if (value >= 0x80) copying_ = !has_code;
    last_ = value;
  }

  BitModel unexpected{32, 6};

 private:
  std::array<std::array<std::uint8_t, 2>, kShifts.size()> next_{};  ///< By "beyond ASCII".
  std::array<BitModel, 2> needed_{{{1, 256}, {64, 1}}};
  std::array<BitModel, 2> needless_;
  std::array<BitModel, 2> leaving_roman_{{{16, 4}, {16, 4}}};
  BitModel first_{32, 4};
  char32_t last_ = 0;     ///< The character before, unless a shift has followed it.
  bool copying_ = false;  ///< The last character beyond ASCII was not in the current set.
};

/// Writes UTF-8 with shifts, for both directions. `choices.shift` either reads the side stream or
/// writes it, and gives the next shift before the character at `at`, if there is one.
template <class Choices>
std::string write_shifted(std::string_view text, std::uint8_t current, Choices& choices) {
  constexpr char32_t kNoCharacter = 0xD800;
  std::string out;
  ShiftModels models;
  for (std::size_t at = 0;;) {
    check_text_size(out);
    // The end of the text counts as a line end.
    const CodePoint character =
        at < text.size() ? first_code_point(text.substr(at)) : CodePoint{'\n', 1};
    const char32_t value = character.length > 0 ? character.value : kNoCharacter;
    const std::optional<std::string> code =
        value == kNoCharacter ? std::nullopt : code_of(value, kShifts[current].set);
    if (choices.has_shift(at, models.of(current, value, code.has_value(), out.empty()))) {
      const std::uint8_t expected = models.expected(current, value == kNoCharacter ? 0 : value);
      const std::uint8_t next = choices.shift(expected, models.unexpected);
      models.note_shift(std::exchange(current, next), next, value);
      out += kShifts[next].bytes;
      continue;
    }
    if (at == text.size()) return out;
    const std::size_t length = std::max<std::size_t>(character.length, 1);
    out += code ? *code : text.substr(at, length);
    models.note_character(value, code.has_value());
    at += length;
  }
}

std::uint8_t read_shift(SideReader& side) {
  const std::uint32_t number = side.bits(kShiftBits);
  if (number >= kShifts.size()) throw_too_new_transform("character set", number);
  return static_cast<std::uint8_t>(number);
}

struct ReadChoices {
  SideReader& side;

  bool has_shift(std::size_t /*at*/, BitModel& model) { return side.bit(model); }
  std::uint8_t shift(std::uint8_t expected, BitModel& unexpected) {
    return side.bit(unexpected) ? read_shift(side) : expected;
  }
};

struct WriteChoices {
  std::vector<std::pair<std::size_t, std::uint8_t>> shifts;  ///< With their offsets in the text.
  std::size_t written = 0;
  SideWriter side;

  bool has_shift(std::size_t at, BitModel& model) {
    const bool has = written < shifts.size() && shifts[written].first == at;
    side.bit(has, model);
    return has;
  }

  std::uint8_t shift(std::uint8_t expected, BitModel& unexpected) {
    const std::uint8_t next = shifts[written++].second;
    side.bit(next != expected, unexpected);
    if (next != expected) side.bits(next, kShiftBits);
    return next;
  }
};

/// Recognizes the shifts of one text. What SO means depends on the escape sequences in it, and
/// HZ's shifts are plain text in any other encoding.
class ShiftFinder {
 public:
  explicit ShiftFinder(std::string_view bytes) {
    const auto has = [&](std::string_view part) { return bytes.find(part) != bytes.npos; };
    is_hz_ = !has("\x1B") && has("~{") && has("~}");
    // Only the first block of a Korean text has its escape sequence.
    shift_out_ = has("\x1B$)A")                     ? kShiftOutChinese
                 : has("\x1B$B") && !has("\x1B$)C") ? kShiftOutKatakana
                                                    : kShiftOutKorean;
  }

  [[nodiscard]] std::optional<std::uint8_t> at(std::string_view rest) const {
    if (rest[0] != '\x1B' && rest[0] != '\x0E' && rest[0] != '\x0F' && rest[0] != '~') return {};
    if (rest[0] == '\x0E') return shift_out_;
    for (std::size_t i = 0; i < kShifts.size(); ++i) {
      const bool is_hz = i == kLeaveHz || i == kEnterHz;
      if (is_hz == is_hz_ && rest.starts_with(kShifts[i].bytes))
        return static_cast<std::uint8_t>(i);
    }
    return std::nullopt;
  }

 private:
  bool is_hz_;
  std::uint8_t shift_out_;
};

/// A block may start inside a stretch of two-byte codes. Returns the shift that seems to be in
/// force there, and the bytes that belong to a character of the block before.
std::pair<std::uint8_t, std::size_t> opening_shift(std::string_view bytes,
                                                   const ShiftFinder& finder) {
  std::size_t end = 0;
  while (end < bytes.size() && bytes[end] > ' ' && !finder.at(bytes.substr(end))) ++end;
  const std::optional<std::uint8_t> first =
      end > 0 && end < bytes.size() ? finder.at(bytes.substr(end)) : std::nullopt;
  if (!first || !has_ascii(kShifts[*first].set) || kShifts[*first].bytes.size() == 4) return {0, 0};
  return {kShifts[*first].usual_next, end % 2};
}

}  // namespace

std::string from_shifted(std::string_view bytes, SideWriter& side) {
  const ShiftFinder finder(bytes);
  const auto [opening, skipped] = opening_shift(bytes, finder);
  std::string text(bytes.substr(0, skipped));
  WriteChoices choices;
  std::size_t converted = 0;
  Set set = kShifts[opening].set;
  for (std::string_view rest = bytes.substr(skipped); !rest.empty();) {
    if (const std::optional<std::uint8_t> shift = finder.at(rest)) {
      choices.shifts.emplace_back(text.size(), *shift);
      set = kShifts[*shift].set;
      rest.remove_prefix(kShifts[*shift].bytes.size());
    } else if (const CodePoint character = character_at(rest, set); character.length > 0) {
      append_utf8(text, character.value);
      rest.remove_prefix(character.length);
      ++converted;
    } else {
      // A code that the tables lack is copied whole, which keeps the next ones in step.
      const bool is_pair = !has_ascii(set) && page_of(set).length == 2 && rest.size() >= 2 &&
                           rest[0] > ' ' && rest[1] > ' ';
      text += rest.substr(0, is_pair ? 2 : 1);
      rest.remove_prefix(is_pair ? 2 : 1);
    }
  }
  // In binary data and in code, shifts occur by chance. What follows them is then mostly no
  // character, and costly to describe.
  const bool convert = converted > 0 && write_shifted(text, opening, choices) == bytes &&
                       choices.side.cost_in_bits() < 16 + 3 * static_cast<double>(converted) &&
                       text.size() <= kMaxTextBytes;
  side.flag(convert);
  if (!convert) return std::string(bytes);
  side.flag(opening != 0);
  if (opening != 0) side.bits(opening, kShiftBits);
  side.append(choices.side);
  return text;
}

std::string restore_shifted(std::string text, SideReader& side) {
  if (!side.flag()) return text;
  const std::uint8_t opening = side.flag() ? read_shift(side) : 0;
  ReadChoices choices{side};
  return write_shifted(text, opening, choices);
}

}  // namespace driftzip
