#include "cm/routing.hpp"

#include <algorithm>
#include <array>
#include <string_view>

#include "base/utf8.hpp"
#include "cm/features.hpp"
#include "cm/logistic.hpp"

namespace driftzip::cm {
namespace {

constexpr std::int32_t kNever = 1 << 28;
/// A price is for each byte, but the time goes by tokens, which are about this many bytes.
constexpr std::int64_t kTokenBytes = 3;

/// What routing gains and costs at one byte, in units of 1 / kBit of a bit.
struct Stake {
  std::int32_t gain = 0;    ///< If the byte is in a span; -kNever if it cannot be.
  std::int32_t charge = 0;  ///< For the language model's time on it.
  std::int32_t open = 0;    ///< To begin a span at it.
  std::int32_t close = 0;   ///< To end a span just before it.
};

std::uint8_t byte_of(const Analysis& analysis, std::size_t at) {
  return static_cast<std::uint8_t>(analysis.block[at]);
}

/// Keeps spans from holding NUL or broken UTF-8, and from splitting a character.
void keep_to_text(std::string_view block, std::vector<Stake>& stakes) {
  for (std::size_t at = 0; at < block.size();) {
    const auto [value, length] = first_code_point(block.substr(at));
    if (value == 0) stakes[at].gain = -kNever;
    for (std::size_t i = 1; i < length; ++i) stakes[at + i].open = stakes[at + i].close = kNever;
    at += std::max<std::size_t>(length, 1);
  }
}

/// The spans with the greatest sum of gains less costs, by dynamic programming.
std::vector<Span> best_spans(const std::vector<Stake>& stakes) {
  // The best total so far that ends outside of a span, and within one.
  std::int64_t outside = 0;
  std::int64_t inside = -kNever;
  // For each byte, whether the best way to be outside or inside at it has just switched.
  std::vector<std::array<bool, 2>> switched(stakes.size());
  for (std::size_t at = 0; at < stakes.size(); ++at) {
    const std::int64_t closed = inside - stakes[at].close;
    const std::int64_t opened = outside - stakes[at].open;
    switched[at] = {closed > outside, opened > inside};
    inside = std::max(inside, opened) + stakes[at].gain - stakes[at].charge;
    outside = std::max(outside, closed);
  }
  std::vector<Span> spans;
  bool within = inside > outside;
  std::size_t end = stakes.size();
  for (std::size_t at = stakes.size(); at-- > 0;) {
    if (!switched[at][within ? 1 : 0]) continue;
    if (within) spans.push_back({at, end});
    end = at;
    within = !within;
  }
  std::reverse(spans.begin(), spans.end());
  return spans;
}

/// Spreads what the language model is expected to save on each word over its bytes, and lets spans
/// begin and end only between words.
std::vector<Stake> stakes_of_words(const Analysis& analysis, Price price, Texture texture) {
  const std::string_view block = analysis.block;
  std::vector<Stake> stakes(block.size(), {.open = kNever, .close = kNever});
  const int opening_bits = texture == Texture::kSentences ? 18 : 8;
  bool after_word = false;
  for (std::size_t begin = 0, length = 0; begin < block.size(); begin += length) {
    length = word_length(block.substr(begin));
    std::int64_t cost = 0;
    for (std::size_t at = begin; at < begin + length; ++at) cost += analysis.bytes[at].cost;
    const WordEstimate estimate = estimate_word(block.substr(begin, length), cost, texture);
    const std::int64_t charge =
        std::min<Price>(price, 100'000) * kTokenBytes * estimate.tokens * kBit / 100'000;
    const auto size = static_cast<std::int64_t>(length);
    for (std::size_t at = begin; at < begin + length; ++at) {
      stakes[at].gain = static_cast<std::int32_t>((cost - estimate.cost) / size);
      stakes[at].charge = static_cast<std::int32_t>(charge / size);
    }
    // A span costs its flag, a first word without its context, and a line end in the spans' text.
    const bool new_line = begin == 0 || block[begin - 1] == '\n';
    const bool is_word = is_alphanumeric(byte_of(analysis, begin));
    if (!after_word) stakes[begin].open = (opening_bits - (new_line ? 2 : 0)) * kBit;
    if (!is_word && block[begin] != '\n') stakes[begin].close = 4 * kBit;
    if (new_line) stakes[begin].close = 0;
    after_word = is_word;
  }
  return stakes;
}

Routing summarise(std::vector<Span> spans, const std::vector<Stake>& stakes) {
  Routing routing{.spans = std::move(spans)};
  std::int64_t gain = 0;
  for (const auto [begin, end] : routing.spans) {
    routing.routed_bytes += end - begin;
    gain -= stakes[begin].open + (end < stakes.size() ? stakes[end].close : 0);
    for (std::size_t at = begin; at < end; ++at) gain += stakes[at].gain;
  }
  routing.gained_bits = gain / kBit;
  return routing;
}

}  // namespace

Routing choose_spans(const Analysis& analysis, Price price, Texture texture) {
  std::vector<Stake> stakes = stakes_of_words(analysis, price, texture);
  keep_to_text(analysis.block, stakes);
  return summarise(best_spans(stakes), stakes);
}

Routing choose_new_stretches(const Analysis& analysis) {
  std::vector<Stake> stakes(analysis.block.size());
  for (std::size_t at = 0; at < stakes.size(); ++at) {
    // Given whole lines of new text, the language model saves nearly half.
    const std::int32_t cut = (at == 0 || byte_of(analysis, at - 1) == '\n' ? 8 : 16) * kBit;
    stakes[at] = {.gain = static_cast<std::int32_t>(analysis.bytes[at].cost) * 45 / 100,
                  .charge = kBit / 8,
                  .open = cut,
                  .close = cut};
  }
  keep_to_text(analysis.block, stakes);
  return summarise(best_spans(stakes), stakes);
}

}  // namespace driftzip::cm
