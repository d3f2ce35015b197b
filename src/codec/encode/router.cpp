#include "codec/encode/router.hpp"

#include <algorithm>

namespace driftzip {
namespace {

/// The context model needs this much to learn from before it can tell what is new.
constexpr std::uint64_t kLearningBytes = std::uint64_t{32} << 10;
/// The kind of a text is judged at one price, so that it is the same at every level.
constexpr cm::Price kJudgingPrice = 100;
/// A text is mostly predictable if less than this percentage is worth routing at that price.
constexpr std::uint64_t kMostNewPercent = 48;

/// What a routed block's framing and first tokens cost, and the bytes' worth of time that the
/// language model takes to start on a block.
constexpr std::int64_t kRoutedBlockBits = 128;
constexpr std::size_t kStartingBytes = 1000;

/// In new text, the language model codes a shorter repeat better than a cut would.
constexpr std::size_t kShortestRepeat = 256;
/// New text is cut only if that spares the language model this much, and a tenth of the text.
constexpr std::size_t kLeastSparedBytes = 2048;

/// Whether the model would read the block's words as they stand. If it needs them decoded first,
/// from UTF-16 or base64 for example, the context model's view of the bytes says nothing of them.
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

/// For text that is mostly new: all but its long repeats, if there are enough of those.
std::optional<std::vector<cm::Span>> all_but_long_repeats(const cm::Analysis& analysis,
                                                          std::size_t text_bytes) {
  const std::string_view block = analysis.block;
  std::vector<cm::Span> spans;
  std::size_t spared = 0;
  // Counts a gap, and tells whether it stays one. Padding is no text, and is left out anyway.
  const auto keeps_gap = [&](std::size_t begin, std::size_t end) {
    const auto zeros =
        static_cast<std::size_t>(std::ranges::count(block.substr(begin, end - begin), '\0'));
    const std::size_t length = end - begin - zeros;
    spared += length - std::min(length, kShortestRepeat);
    return zeros > 0 || length >= kShortestRepeat;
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

}  // namespace

bool Router::is_mostly_predictable(const cm::Analysis& analysis, std::string_view text) {
  const std::size_t size = analysis.block.size();
  std::size_t modelled = 0;
  for (std::size_t at = 0; at < size; ++at)
    modelled += analysis.bytes[at].questions > 0 && analysis.block[at] != '\0';
  // Earlier blocks fade out over twice the bytes that it takes to learn.
  const auto faded = [&](std::uint64_t count) {
    return count - count * std::min<std::uint64_t>(size, 2 * kLearningBytes) / (2 * kLearningBytes);
  };
  recent_text_ = faded(recent_text_) + std::min(modelled, text.size());
  recent_new_ = faded(recent_new_) + cm::choose_spans(analysis, kJudgingPrice).routed_bytes;
  bytes_seen_ += size;
  return bytes_seen_ >= kLearningBytes && 100 * recent_new_ <= kMostNewPercent * recent_text_;
}

std::vector<cm::Span> Router::spans_worth_their_price(const cm::Analysis& analysis) const {
  cm::Routing routing = cm::choose_spans(analysis, price_);
  const auto charge =
      static_cast<std::int64_t>(price_ * (routing.routed_bytes + kStartingBytes) / 1000);
  if (routing.gained_bits < kRoutedBlockBits + charge) return {};
  return std::move(routing.spans);
}

std::optional<std::vector<cm::Span>> Router::choose(const cm::Analysis& analysis,
                                                    std::string_view text) {
  if (!reads_as_it_stands(analysis.block, text)) return std::nullopt;
  if (is_mostly_predictable(analysis, text)) return spans_worth_their_price(analysis);
  return all_but_long_repeats(analysis, text.size());
}

}  // namespace driftzip
