// The guess decodes a sample in every encoding, and takes the one that `text_cost` finds most like
// a language. One measure so serves for code pages, for byte order, for text with no ASCII in it,
// and for a block that starts inside a character.
#include "text/charset_guess.hpp"

#include <algorithm>
#include <array>
#include <cstdint>

#include "text/stages.hpp"
#include "text/text_cost.hpp"

namespace driftzip {
namespace {

constexpr std::size_t kMostGuesses = 4;
constexpr std::size_t kMostStrayBytes = 3;
/// A reading within this many bits of the best is worth a second opinion.
constexpr int kDoubtBits = 14;
/// A conversion must save this much to pay for naming its encoding.
constexpr int kConversionBits = 8;

struct Scored {
  Guess guess;
  std::u32string text;
  int bits;
};

std::u32string decode_sample(std::string_view sample, const Guess& guess) {
  std::u32string text;
  for (std::size_t at = guess ? guess->skip : 0; at < sample.size();) {
    const std::string_view rest = sample.substr(at);
    const CodePoint character =
        guess ? guess->charset.first_character(rest) : first_code_point(rest);
    const std::size_t length = std::max(character.length, guess ? guess->charset.unit() : 1);
    character.length > 0 ? text.append(1, character.value) : text.append(length, kBrokenByte);
    at += length;
  }
  return text;
}

/// What it costs to believe in an encoding before any text is seen.
int prior_bits(Charset charset) {
  static constexpr std::array<std::string_view, 9> kRare = {
      "iso-8859-3",  "iso-8859-4", "iso-8859-10",    "iso-8859-13", "iso-8859-14",
      "iso-8859-16", "macintosh",  "x-mac-cyrillic", "windows-1258"};
  if (charset.name() == "windows-1252" || charset.unit() > 1) return 0;
  return std::ranges::count(kRare, charset.name()) > 0 ? 7 : 3;
}

Scored score(std::string_view sample, const Guess& guess) {
  Scored scored{guess, decode_sample(sample, guess), 0};
  scored.bits = text_cost(scored.text);
  if (guess) {
    scored.bits +=
        kConversionBits + prior_bits(guess->charset) + 20 * static_cast<int>(guess->skip);
  }
  return scored;
}

/// The zeros that follow three others, as in a tar file. No encoding writes such runs.
std::size_t padding_bytes(std::string_view bytes) {
  std::size_t count = 0;
  std::size_t run = 0;
  for (const char byte : bytes) {
    run = byte == '\0' ? run + 1 : 0;
    count += run > 3;
  }
  return count;
}

/// What costs more than this is binary data. Random bytes take over 18 bits for each unit of
/// UTF-16. Padding costs nothing in any encoding, so it earns nothing either.
int most_bits_of_text(std::string_view sample, Charset charset) {
  const std::size_t bytes = sample.size() - padding_bytes(sample);
  const std::size_t bits = charset.unit() == 1 ? 10 * bytes : 16 * bytes / charset.unit();
  return static_cast<int>(bits) + 2 * kConversionBits;
}

/// The best of the bytes as they are, and their readings in the charsets from `first` to `end`.
std::vector<Guess> best_guesses(std::string_view sample, int first, int end) {
  std::vector<Scored> all = {score(sample, std::nullopt)};
  for (int number = first; number < end; ++number) {
    const Charset charset(number);
    const int limit = most_bits_of_text(sample, charset);
    const std::size_t skips =
        charset.is_single_byte() ? 1 : std::max<std::size_t>(2, charset.unit());
    for (std::size_t skip = 0; skip < skips; ++skip) {
      Scored scored = score(sample, Reading{charset, skip});
      if (scored.bits < limit) all.push_back(std::move(scored));
    }
  }
  std::ranges::stable_sort(all, {}, &Scored::bits);
  std::vector<Guess> guesses;
  for (auto next = all.begin(); next != all.end() && guesses.size() < kMostGuesses; ++next) {
    if (next->bits > all.front().bits + kDoubtBits) break;
    const bool is_new = std::ranges::find(all.begin(), next, next->text, &Scored::text) == next;
    if (is_new) guesses.push_back(next->guess);
  }
  return guesses;
}

/// The block without its padding, and without the short fields between the paddings of a record,
/// such as a tar header. What is kept stays in its place modulo four.
std::string without_padded_fields(std::string_view bytes) {
  constexpr std::string_view kPadding("\0\0\0\0\0\0\0\0", 8);
  constexpr std::size_t kLongestField = 100;
  std::string kept;
  for (std::size_t start = 0; start < bytes.size();) {
    const std::size_t end = std::min(bytes.find(kPadding, start), bytes.size());
    const std::size_t first = start / 4 * 4;
    if (end - start > kLongestField) kept += bytes.substr(first, (end - first + 3) / 4 * 4);
    start = bytes.find_first_not_of('\0', end);
  }
  return kept.empty() ? std::string(bytes) : kept;
}

/// Stretches from all over the block, each at a multiple of four bytes.
std::string wide_sample(std::string_view bytes) {
  constexpr std::size_t kStretches = 4;
  constexpr std::size_t kStretchBytes = 256;
  if (bytes.size() <= kStretches * kStretchBytes) return std::string(bytes);
  std::string sample;
  for (std::size_t i = 0; i < kStretches; ++i) {
    sample += bytes.substr(bytes.size() / kStretches / 4 * 4 * i, kStretchBytes);
  }
  return sample;
}

/// The start of the block, without the middles of long stretches of ASCII, which all code pages
/// read alike.
std::string code_page_sample(std::string_view bytes) {
  constexpr std::size_t kSampleBytes = 4096;
  constexpr std::size_t kContextBytes = 64;
  std::string sample;
  for (std::size_t at = 0; at < bytes.size() && sample.size() < kSampleBytes;) {
    std::size_t end = at;
    while (end < bytes.size() && static_cast<std::uint8_t>(bytes[end]) < 0x80) ++end;
    if (end - at > 2 * kContextBytes) {
      sample += bytes.substr(at, kContextBytes);
      at = end - kContextBytes;
    }
    sample += bytes.substr(at, end + 1 - at);
    at = end + 1;
  }
  return sample;
}

/// Text in a code page has few control characters, and makes UTF-8 only by chance.
bool may_have_code_page(std::string_view bytes, const Census& census) {
  if (census.controls - padding_bytes(bytes) > 1 + bytes.size() / 64) return false;
  // A stray byte or two must not turn the good characters of a UTF-8 text into nonsense.
  if (census.broken <= kMostStrayBytes) return census.broken > census.multibyte;
  return 4 * census.broken > census.multibyte;
}

/// Makes leaving the bytes as they are one of the guesses, so that the model can prefer it.
void offer_no_conversion(std::vector<Guess>& guesses) {
  if (!std::ranges::all_of(guesses, [](const Guess& guess) { return guess.has_value(); })) return;
  guesses.resize(std::min(guesses.size(), kMostGuesses - 1));
  guesses.emplace_back(std::nullopt);
}

std::vector<Guess> wide_guesses(std::string_view bytes) {
  const std::string contents = without_padded_fields(bytes);
  const std::string sample = wide_sample(contents);
  std::vector<Guess> guesses = best_guesses(sample, 0, kWideCharsets);
  if (!guesses.front()) return guesses;
  // Real UTF-16 wins by far. A block of records may hold it beside text in another encoding.
  const bool is_close =
      2 * score(sample, std::nullopt).bits < 3 * score(sample, guesses.front()).bits;
  if (is_close || contents.size() < bytes.size()) offer_no_conversion(guesses);
  return guesses;
}

}  // namespace

std::vector<Guess> guess_charsets(std::string_view bytes) {
  const Census census = take_census(bytes);
  if (census.controls == 0 && census.broken == 0) return {std::nullopt};

  std::vector<Guess> wide = wide_guesses(bytes);
  if (!may_have_code_page(bytes, census)) return wide;
  if (wide.front()) {
    // Two-byte code pages can pass for UTF-16, so the two kinds meet on one unbroken sample.
    const Guess best = best_guesses(bytes.substr(0, 1024), 0, kCharsets).front();
    if (best && best->charset.unit() > 1) return wide;
  }
  std::vector<Guess> guesses = best_guesses(code_page_sample(bytes), kWideCharsets, kCharsets);
  // So few bytes may be damage, which is cheapest left as it is.
  if (census.broken <= kMostStrayBytes) offer_no_conversion(guesses);
  return guesses;
}

}  // namespace driftzip
