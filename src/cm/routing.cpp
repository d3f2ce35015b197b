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

/// What routing gains and costs at one byte, in units of 1 / kBit of a bit.
struct Stake {
  std::int32_t gain = 0;   ///< If the byte is in a span; -kNever if it cannot be.
  std::int32_t open = 0;   ///< To begin a span at it.
  std::int32_t close = 0;  ///< To end a span just before it.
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
    inside = std::max(inside, opened) + stakes[at].gain;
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

/// What the language model is expected to save on each byte. A word's bytes share one estimate.
std::vector<Stake> estimate_gains(const Analysis& analysis) {
  const std::size_t size = analysis.block.size();
  std::vector<Stake> stakes(size);
  for (std::size_t begin = 0, end = 0; begin < size; begin = end) {
    bool digits = false;
    for (; end < size && is_alphanumeric(byte_of(analysis, end)); ++end) {
      digits |= kClassOf[byte_of(analysis, end)] == kDigit;
    }
    end = std::max(end, begin + 1);
    for (std::size_t at = begin; at < end; ++at) {
      const auto cost = static_cast<std::int32_t>(analysis.bytes[at].cost);
      stakes[at].gain = cost * (digits ? 5 : 45) / 100;
    }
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

Routing choose_spans(const Analysis& analysis, Price price) {
  std::vector<Stake> stakes = estimate_gains(analysis);
  for (std::size_t at = 0; at < stakes.size(); ++at) {
    const std::uint8_t last = at == 0 ? '\n' : byte_of(analysis, at - 1);
    const std::uint8_t byte = byte_of(analysis, at);
    stakes[at].open = is_alphanumeric(last) ? kNever : (last == '\n' ? 4 : 8) * kBit;
    stakes[at].close = last == '\n' ? 0 : is_alphanumeric(byte) || byte == '\n' ? kNever : 5 * kBit;
  }
  keep_to_text(analysis.block, stakes);
  std::vector<Stake> priced = stakes;
  const auto charge = static_cast<std::int32_t>(std::min<Price>(price, 100'000) * kBit / 1000);
  for (Stake& stake : priced) stake.gain -= charge;
  return summarise(best_spans(priced), stakes);
}

Routing choose_new_stretches(const Analysis& analysis) {
  std::vector<Stake> stakes = estimate_gains(analysis);
  for (std::size_t at = 0; at < stakes.size(); ++at) {
    const bool new_line = at == 0 || byte_of(analysis, at - 1) == '\n';
    stakes[at].open = stakes[at].close = (new_line ? 8 : 16) * kBit;
  }
  keep_to_text(analysis.block, stakes);
  std::vector<Stake> priced = stakes;
  for (Stake& stake : priced) stake.gain -= kBit / 8;
  return summarise(best_spans(priced), stakes);
}

}  // namespace driftzip::cm
