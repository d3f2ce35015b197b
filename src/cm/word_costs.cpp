#include "cm/word_costs.hpp"

#include <algorithm>

#include "cm/features.hpp"
#include "cm/logistic.hpp"

namespace driftzip::cm {
namespace {

/// The language model's cost follows the context model's at first. For a word that is new to the
/// context model it then flattens, as the language model knows how words are spelled.
struct Curve {
  int tokens;  ///< For 100 bytes.
  int floor;   ///< Hundredths of a bit that each token costs at least.
  int slope;   ///< In percent, up to the knee.
  int knee;    ///< In bits of the context model's cost.
  int tail;    ///< The slope after it.
};

constexpr Curve kPlainWord = {25, 45, 68, 13, 23};
constexpr Curve kCapitals = {49, 30, 70, 14, 42};
constexpr Curve kCompound = {28, 40, 68, 14, 45};
constexpr Curve kOtherScript = {60, 30, 72, 0, 72};
constexpr Curve kWithDigits = {85, 30, 72, 24, 90};
constexpr Curve kNumber = {100, 35, 86, 12, 95};
constexpr Curve kRandom = {75, 30, 100, 0, 100};
constexpr Curve kSpaces = {13, 170, 15, 0, 15};
constexpr Curve kLineBreak = {100, 150, 20, 0, 20};
constexpr Curve kPunctuation = {76, 65, 45, 7, 20};

const Curve& curve_of(std::string_view word, std::int64_t cost) {
  const auto first = static_cast<std::uint8_t>(word.front());
  if (!is_alphanumeric(first)) {
    return first == ' ' ? kSpaces : first == '\n' ? kLineBreak : kPunctuation;
  }
  const auto size = std::ssize(word);
  const auto count = [word](char least, char most) {
    return std::ranges::count_if(word, [=](char byte) { return byte >= least && byte <= most; });
  };
  const auto digits = count('0', '9');
  const auto capitals = count('A', 'Z');
  if (digits + capitals + count('a', 'z') < size) return kOtherScript;
  if (digits == size) return kNumber;
  // Hashes, keys and the names of temporary files.
  if (size >= 8 && cost > size * (digits > 0 ? 3 * kBit : 11 * kBit / 2)) return kRandom;
  if (digits > 0) return kWithDigits;
  if (capitals == size && size > 1) return kCapitals;
  return size <= 14 && capitals == (kClassOf[first] == kUpper ? 1 : 0) ? kPlainWord : kCompound;
}

}  // namespace

std::size_t word_length(std::string_view text) {
  const auto byte = [text](std::size_t at) { return static_cast<std::uint8_t>(text[at]); };
  if (text.size() > 1 && byte(0) == '\\' && byte(1) < 128 && is_letter(byte(1))) return 2;
  std::size_t length = 0;
  while (length < text.size() &&
         (byte(0) == ' ' ? byte(length) == ' ' : is_alphanumeric(byte(length)))) {
    ++length;
  }
  return std::max<std::size_t>(length, 1);
}

WordEstimate estimate_word(std::string_view word, std::int64_t cost, Texture texture) {
  const Curve& curve = curve_of(word, cost);
  const std::int64_t tokens = curve.tokens * std::ssize(word);
  const int floor = texture == Texture::kSentences ? curve.floor * 2 / 5 : curve.floor;
  const std::int64_t early = std::min<std::int64_t>(cost, std::int64_t{curve.knee} * kBit);
  return {
      .cost =
          (tokens * floor * kBit / 100 + early * curve.slope + (cost - early) * curve.tail) / 100,
      .tokens = tokens};
}

}  // namespace driftzip::cm
