#include "predict/predictor.hpp"

#include <algorithm>

namespace driftzip {
namespace {

std::size_t longest_segment_of(const Settings& settings, std::size_t vocabulary) {
  if (!settings.rules().has_segments) return settings.window;
  return std::min(settings.window, vocabulary <= 65'536 ? 1024 : 256);
}

}  // namespace

Predictor::Predictor(const Settings& settings, const TokenHistory& history, std::size_t vocabulary,
                     std::size_t tokens, std::size_t lanes)
    : history_(history),
      vocabulary_(vocabulary),
      tokens_(tokens),
      window_(settings.window),
      overlap_(window_ * settings.overlap / 16),
      segment_(longest_segment_of(settings, vocabulary)),
      primed_(history.opening().size() - 1),
      lanes_(lanes, TokenIndex(tokens / lanes)) {}

void Predictor::fill(std::span<const Token> tokens) {
  for (std::size_t number = 0; number < lanes(); ++number) {
    lanes_[number].append(tokens.first(lane_size(number)));
    tokens = tokens.subspan(lane_size(number));
  }
}

Predictor::Stretch Predictor::window_at(std::size_t lane, std::size_t step) const {
  const std::size_t first_size = window_ - primed_;
  if (step < first_size) return {0, 0, std::min(first_size, lane_size(lane))};
  const std::size_t stride = window_ - overlap_;
  const std::size_t later = (step - first_size) / stride;
  const std::size_t first = first_size + later * stride;
  return {later + 1, first, std::min(first + stride, lane_size(lane))};
}

Predictor::Stretch Predictor::segment_at(std::size_t lane, std::size_t step) const {
  const auto segments_in = [&](std::size_t steps) { return (steps + segment_ - 1) / segment_; };
  const Stretch window = window_at(lane, step);
  const std::size_t before =
      window.number == 0
          ? 0
          : segments_in(window_ - primed_) + (window.number - 1) * segments_in(window_ - overlap_);
  const std::size_t within = (step - window.first) / segment_;
  const std::size_t first = window.first + within * segment_;
  return {before + within, first, std::min(first + segment_, window.end)};
}

std::size_t Predictor::longest_context() const { return std::min(window_, primed_ + lane_size(0)); }

std::size_t Predictor::context_start(std::size_t lane, std::size_t step) const {
  const Stretch window = window_at(lane, step);
  return window.number == 0 ? 0 : primed_ + window.first - overlap_;
}

std::vector<Token> Predictor::context(std::size_t lane, std::size_t step) const {
  const std::span<const Token> opening = history_.opening();
  const std::span<const Token> tokens = lanes_[lane].tokens();
  std::vector<Token> context = {opening[0]};
  for (std::size_t at = context_start(lane, step); at < primed_ + step; ++at) {
    context.push_back(at < primed_ ? opening[at + 1] : tokens[at - primed_]);
  }
  return context;
}

std::vector<Source> Predictor::sources(std::size_t lane, std::size_t step) const {
  const std::size_t in_window = std::max(context_start(lane, step), primed_) - primed_;
  std::vector<Source> sources = {{&lanes_[lane], step, in_window, kRecent},
                                 {&history_.index(), history_.index().size(), SIZE_MAX, kRecent}};
  for (std::size_t other = 0; other < lanes() && step > kLag; ++other) {
    if (other != lane)
      sources.push_back({&lanes_[other], step - kLag, SIZE_MAX, 2 * kRecent / lanes()});
  }
  return sources;
}

}  // namespace driftzip
