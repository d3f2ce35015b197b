#include "codec/encode/router.hpp"

#include <algorithm>

#include "cm/logistic.hpp"

namespace driftzip {
namespace {

/// What a routed block's framing and first tokens cost, and the bytes' worth of time that the
/// language model takes to start on a block.
constexpr std::int64_t kRoutedBlockBits = 128;
constexpr std::size_t kStartingBytes = 1000;

/// If the spans are more of a block, cutting them out saves little time, and costs bytes.
constexpr std::size_t kMostRoutedPercent = 60;

/// In new text, the language model codes a shorter repeat better than a cut would. In source code
/// it needs more of what lies around a change, unless so much repeats that it must be a second
/// version.
constexpr std::size_t kShortestRepeat = 256;
constexpr std::size_t kShortestRepeatInCode = 1536;
/// A repeat has no byte that costs the context model more than this.
constexpr std::uint32_t kSurprise = 2 * cm::kBit;
/// New text is cut only if that spares the language model this much, and a tenth of the text.
constexpr std::size_t kLeastSparedBytes = 2048;

/// Whether the model would read the block's words as they stand. If it needs them decoded first,
/// from KOI8-R or base64 for example, the context model's view of the bytes says nothing of them.
bool reads_as_it_stands(std::string_view block, std::string_view text) {
  constexpr std::size_t kSamples = 48;
  constexpr std::size_t kLength = 6;
  std::size_t tried = 0;
  std::size_t found = 0;
  for (std::size_t i = 0; i < kSamples; ++i) {
    const std::string_view sample = text.substr(i * text.size() / kSamples, kLength);
    // Line ends and wrapping are changed, and do not matter.
    if (sample.find_first_of(" \n") != std::string_view::npos) continue;
    ++tried;
    found += block.find(sample) != std::string_view::npos;
  }
  return 4 * found >= 3 * tried;
}

/// The bytes by which the repeats in a stretch are longer than `shortest`.
std::size_t repeated_bytes(const cm::Analysis& analysis, cm::Span stretch, std::size_t shortest) {
  std::size_t total = 0;
  for (std::size_t at = stretch.begin, run = 0; at < stretch.end; ++at) {
    run = analysis.bytes[at].cost > kSurprise || analysis.block[at] == '\0' ? 0 : run + 1;
    total += run > shortest;
  }
  return total;
}

bool holds_versions(const cm::Analysis& analysis, std::size_t text_bytes) {
  return 3 * repeated_bytes(analysis, {0, analysis.block.size()}, kShortestRepeat) > text_bytes;
}

/// For text that is mostly new: all but its long repeats, if there are enough of those.
std::optional<std::vector<cm::Span>> all_but_long_repeats(const cm::Analysis& analysis,
                                                          std::size_t text_bytes,
                                                          std::size_t shortest) {
  const std::string_view block = analysis.block;
  std::vector<cm::Span> spans;
  std::size_t spared = 0;
  // Counts a gap, and tells whether it stays one. One with zeros is no text, and always does.
  const auto keeps_gap = [&](std::size_t begin, std::size_t end) {
    const std::size_t repeated = repeated_bytes(analysis, {begin, end}, shortest);
    spared += repeated;
    return repeated > 0 || block.substr(begin, end - begin).find('\0') != std::string_view::npos;
  };
  for (const cm::Span& span : cm::choose_new_stretches(analysis).spans) {
    const bool apart = keeps_gap(spans.empty() ? 0 : spans.back().end, span.begin);
    if (spans.empty() || apart) spans.push_back(span);
    spans.back().end = span.end;
  }
  keeps_gap(spans.empty() ? 0 : spans.back().end, block.size());
  if (spared < std::max(kLeastSparedBytes, text_bytes / 10)) return std::nullopt;
  return spans;
}

bool is_worth_its_price(const cm::Routing& routing, cm::Price price) {
  const auto charge =
      static_cast<std::int64_t>(price * (routing.routed_bytes + kStartingBytes) / 1000);
  return routing.gained_bits >= kRoutedBlockBits + charge;
}

}  // namespace

std::optional<std::vector<cm::Span>> Router::choose(const cm::Analysis& analysis,
                                                    std::string_view text) {
  scattered_ = false;
  if (!reads_as_it_stands(analysis.block, text)) return std::nullopt;
  kind_.add(analysis, text.size());
  if (kind_.is_mostly_predictable()) {
    cm::Routing routing = cm::choose_spans(analysis, price_, kind_.texture());
    if (!is_worth_its_price(routing, price_)) return std::vector<cm::Span>();
    scattered_ = 100 * routing.routed_bytes <= kMostRoutedPercent * analysis.block.size();
    if (scattered_) return std::move(routing.spans);
  }
  const bool needs_more_context = kind_.is_source_code() && !holds_versions(analysis, text.size());
  return all_but_long_repeats(analysis, text.size(),
                              needs_more_context ? kShortestRepeatInCode : kShortestRepeat);
}

}  // namespace driftzip
