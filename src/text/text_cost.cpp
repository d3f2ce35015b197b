// Each language has a cost for each of its letters, and a better one for its commonest pairs. A
// text is priced in all languages at once, and may change language for a fee, so that a Russian
// manual with English commands in it is cheap too. Whatever is not a letter counts as a space
// between words, and has a cost of its own that is the same in every language, as capitals do.
#include "text/text_cost.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <unordered_map>
#include <utility>

#include "base/utf8.hpp"

namespace driftzip {
namespace {

/// Letters (`length` 1) or pairs (`length` 2) that cost `bits` in a language.
struct CostRow {
  std::string_view language;
  std::size_t length;
  std::uint8_t bits;
  std::string_view letters;
};

// NOLINTBEGIN(modernize-avoid-c-arrays)
#include "text/letter_costs.inc"
// NOLINTEND(modernize-avoid-c-arrays)

constexpr std::size_t kLanguages = [] {
  std::size_t count = 1;
  for (std::size_t i = 1; i < std::size(kCostRows); ++i) {
    count += kCostRows[i].language != kCostRows[i - 1].language;
  }
  return count;
}();

constexpr std::uint8_t kForeignLetterBits = 18;
constexpr int kRarePairBits = 2;
constexpr int kLanguageChangeBits = 20;
constexpr int kNotTextBits = 24;
constexpr int kTerminatorBits = 10;
/// More than a foreign letter and the name of its code page, so that a lone "é" is converted.
constexpr int kBrokenByteBits = 40;

using Costs = std::array<std::uint8_t, kLanguages>;

std::uint64_t pair_key(char32_t first, char32_t second) {
  return std::uint64_t{first} << 32 | second;
}

struct Tables {
  std::unordered_map<char32_t, Costs> letters;
  std::unordered_map<std::uint64_t, Costs> pairs;  ///< 0 where a language lacks the pair.
  std::unordered_map<char32_t, char32_t> small_letters;
  Costs rare_pair{};  ///< 0 for the languages that have no pairs.

  Tables() {
    Costs foreign;
    foreign.fill(kForeignLetterBits);
    std::size_t language = 0;
    for (const CostRow& row : kCostRows) {
      language += &row != kCostRows && row.language != (&row - 1)->language;
      const std::u32string text = characters_of(row.letters);
      for (std::size_t at = 0; at < text.size(); at += row.length) {
        Costs& costs = row.length == 1 ? letters.try_emplace(text[at], foreign).first->second
                                       : pairs[pair_key(text[at], text[at + 1])];
        costs[language] = row.bits;
      }
      if (row.length == 2) rare_pair[language] = kRarePairBits;
    }
    const std::u32string cased = characters_of(kCapitalsAndSmallLetters);
    for (std::size_t at = 0; at < cased.size(); at += 2) small_letters[cased[at]] = cased[at + 1];
  }
};

bool is_one_of(char32_t value, std::u32string_view set) {
  return set.find(value) != std::u32string_view::npos;
}

int ascii_symbol_bits(char32_t value, char32_t previous) {
  if (value == ' ' || (value == 0 && previous == 0)) return 0;
  if (is_one_of(value, U"\n\r\t.,")) return 3;
  // A zero ends each field of a binary record, and each name that `find -print0` lists.
  if (value == 0) return kTerminatorBits;
  // Leading zeros and ruled lines must not be cheaper as half as many characters of UTF-16.
  if (value == previous && value > ' ') return 1;
  return value > ' ' || value == 0x1B ? 5 : kNotTextBits;
}

/// The cost of a character that is no language's letter.
int symbol_bits(char32_t value, char32_t previous) {
  if (value < 0x7F) return ascii_symbol_bits(value, previous);
  const bool is_private = value >= 0xE000 && value < 0xF900;
  if (value == kBrokenByte) return kBrokenByteBits;
  if (value < 0xA0 || is_private) return kNotTextBits;
  if (is_one_of(value, U"’“”–—«»\uFEFF")) return 7;
  if (is_one_of(value, U"‘„…•€£°§©®·×™№¿¡ºª،؛؟\u00A0")) return 10;
  if (is_one_of(value, U"‚‹›±µ²³½¼¾¥¢´\u00AD")) return 13;
  // An alphabet that the tables lack stays in one part of Unicode, as do the lines of a box.
  const bool is_ideograph = value >= 0x3400 && value < 0xD800;
  if (value >= 0x500 && !is_ideograph && value >> 7 == previous >> 7) {
    return value == previous ? 3 : 9;
  }
  return kForeignLetterBits;
}

enum class Kind { kSpace, kSign, kSmall, kCapital };

/// The cost of one kind of character after two others. A wrong code page puts capitals and signs
/// in the middle of words.
int kind_bits(Kind before_last, Kind last, Kind kind) {
  if (kind == Kind::kSpace || kind == Kind::kSign) return 0;
  if (last == Kind::kSign && before_last >= Kind::kSmall) return 6;
  if (kind == Kind::kSmall) return last == Kind::kCapital && before_last == Kind::kCapital ? 6 : 0;
  if (last == Kind::kSmall) return 9;
  return last == Kind::kCapital && before_last == Kind::kCapital ? 1 : 3;
}

/// The least cost of the letters so far, for each language that they might end in.
class LanguagePaths {
 public:
  void add(const Tables& tables, char32_t letter, const Costs& alone) {
    if (letter == ' ' && last_ == ' ') return;
    static constexpr Costs kNoPair{};
    const auto found = tables.pairs.find(pair_key(last_, letter));
    const Costs& paired = found == tables.pairs.end() ? kNoPair : found->second;
    const int after_change = best() + kLanguageChangeBits;
    for (std::size_t i = 0; i < kLanguages; ++i) {
      const int bits = paired[i] != 0 ? paired[i] : alone[i] + tables.rare_pair[i];
      totals_[i] = std::min(totals_[i], after_change) + bits;
    }
    last_ = letter;
  }

  [[nodiscard]] int best() const { return std::ranges::min(totals_); }

 private:
  std::array<int, kLanguages> totals_{};
  char32_t last_ = ' ';
};

}  // namespace

int text_cost(std::u32string_view text) {
  static const Tables tables;
  const Costs& space = tables.letters.at(' ');
  LanguagePaths paths;
  int bits = 0;
  char32_t previous = ' ';
  Kind before_last = Kind::kSpace;
  Kind last = Kind::kSpace;
  for (const char32_t value : text) {
    const auto small = tables.small_letters.find(value);
    const char32_t letter = small == tables.small_letters.end() ? value : small->second;
    const auto costs = tables.letters.find(letter);
    Kind kind = letter == value ? Kind::kSmall : Kind::kCapital;
    if (value != ' ' && costs != tables.letters.end()) {
      paths.add(tables, letter, costs->second);
    } else {
      paths.add(tables, ' ', space);
      bits += symbol_bits(value, previous);
      kind = value < 0x80 || is_one_of(value, U"’–—…\u00A0") ? Kind::kSpace : Kind::kSign;
    }
    bits += kind_bits(before_last, last, kind);
    before_last = std::exchange(last, kind);
    if (value != ' ') previous = value;
  }
  return bits + paths.best();
}

}  // namespace driftzip
