#include "codec/decode/lane_decoder.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

namespace driftzip {

LaneDecoder::LaneDecoder(const Settings& settings, OpenPayload& payload,
                         const TokenHistory& history, const Vocabulary& vocabulary,
                         double repair_budget)
    : predictor_(settings, history, vocabulary.size(), payload.parts.tokens,
                 payload.parts.streams.size()),
      rule_(settings.framing, vocabulary),
      lanes_see_each_other_(payload.parts.mixed),
      budget_(settings.rules().has_frame ? repair_budget : 0, predictor_.tokens()),
      endings_(predictor_.lanes()) {
  CoderSpec spec = settings.coder;
  spec.seed += payload.parts.salt;
  spec.gate = payload.parts.gate;
  Blend blend = payload.parts.mixed ? Blend{} : Blend::off();
  for (std::size_t lane = 0; lane < predictor_.lanes(); ++lane) {
    std::unique_ptr<Decoder> coder =
        make_decoder(spec, vocabulary.size(), payload.parts.streams[lane]);
    LaneSearch search(coder->start(), spec.margin);
    std::vector<Blend> blends(predictor_.segment_at(lane, predictor_.lane_size(lane) - 1).number +
                              1);
    // The encoder chose them, and so wrote them, last to first.
    for (auto segment = blends.rbegin(); segment != blends.rend(); ++segment) {
      if (payload.parts.mixed) blend = read_blend(blend, vocabulary.size(), payload.rest);
      *segment = blend;
    }
    lanes_.push_back(
        {std::move(coder), std::move(search), std::move(blends), predictor_.context(lane, 0)});
  }
}

bool LaneDecoder::is_complete(std::size_t lane) const {
  return lanes_[lane].search.depth() == predictor_.lane_size(lane);
}

std::size_t LaneDecoder::rows_wanted(std::size_t lane) const {
  if (gave_up_) return 0;
  // Lanes keep step. One that is ahead waits, both for the tokens that it mixes in and because
  // lanes at one depth make the fastest batch.
  const std::size_t step = lanes_[lane].search.depth();
  std::size_t end = predictor_.window_at(lane, step).end;
  for (std::size_t other = 0; other < lanes_.size(); ++other) {
    const std::size_t limit = lanes_[other].search.depth() + most_ahead_ + 1;
    if (other != lane && limit < end && !is_complete(other)) end = limit;
  }
  return end - std::min(end, step);
}

std::size_t LaneDecoder::take_unchanged(std::size_t lane) {
  return std::exchange(lanes_[lane].unchanged, lanes_[lane].context.size());
}

void LaneDecoder::read(std::size_t lane, std::span<float> row) {
  Lane& state = lanes_[lane];
  assert(!is_complete(lane) && !state.has_read);
  const std::span<const Token> tokens = predictor_.lane(lane).tokens();
  const auto& [biases, gains] = state.blends[predictor_.segment_at(lane, tokens.size()).number];
  if (!tokens.empty()) apply_biases(biases, tokens.back(), row);
  if (gains != Gains::off())
    mix(rule_.additions(predictor_.sources(lane, tokens.size()), row), gains, row);
  Choices choices = state.coder->decode(state.search.cursor(), row);
  if (!repairs()) choices.count = std::min<std::size_t>(choices.count, 1);
  state.search.offer(choices, row);
  state.has_read = true;
}

LaneDecoder::Round LaneDecoder::advance() {
  Round round;
  for (std::size_t lane = 0; lane < lanes_.size() && !gave_up_; ++lane) {
    Lane& state = lanes_[lane];
    if (!state.has_read) continue;
    ++round.steps;
    if (state.search.depth() == state.furthest) {
      ++state.furthest;
      ++round.new_steps;
      budget_.count_new_step();
    } else {
      budget_.count_repeated_step();
    }
    move_to_best_path(lane);
  }
  gave_up_ = gave_up_ || budget_.is_spent();
  return round;
}

void LaneDecoder::move_to_best_path(std::size_t lane) {
  Lane& state = lanes_[lane];
  state.has_read = false;
  if (!state.search.has_alternative()) {
    gave_up_ = true;
    return;
  }
  const std::size_t kept = state.search.advance();
  const bool went_back = kept < predictor_.lane(lane).size();
  follow_search(lane, kept);
  if (is_complete(lane) && endings_.add(lane, state.search.node(), state.search.cursor().state)) {
    state.best_ending_score = std::max(state.best_ending_score, state.search.score());
    gave_up_ = gave_up_ || endings_.has_too_many(lane);
  }
  if (went_back && lanes_see_each_other_) take_back_other_lanes(lane, kept);
}

/// Makes the lane's tokens and context those of its search's path, whose first `kept` tokens they
/// already have. Within a window, only what differs is touched.
void LaneDecoder::follow_search(std::size_t lane, std::size_t kept) {
  Lane& state = lanes_[lane];
  TokenIndex& tokens = predictor_.lane(lane);
  const std::size_t old_size = tokens.size();
  tokens.truncate(kept);
  while (tokens.size() < state.search.depth()) tokens.push(state.search.at(tokens.size()).token);

  const Predictor::Stretch window = predictor_.window_at(lane, tokens.size());
  if (kept < window.first || predictor_.window_at(lane, old_size).number != window.number) {
    state.context = predictor_.context(lane, tokens.size());
    state.unchanged = 0;
    return;
  }
  state.context.resize(state.context.size() - (old_size - kept));
  state.unchanged = std::min(state.unchanged, state.context.size());
  const std::span<const Token> added = tokens.tokens().subspan(kept);
  state.context.insert(state.context.end(), added.begin(), added.end());
}

/// Other lanes must forget what they decoded with the changed tokens mixed in. Their paths up to
/// that depth stay as they are, so this spreads no further.
void LaneDecoder::take_back_other_lanes(std::size_t lane, std::size_t kept) {
  const std::size_t sound = kept + Predictor::kLag + 1;
  for (std::size_t other = 0; other < lanes_.size(); ++other) {
    Lane& state = lanes_[other];
    if (other == lane || state.furthest <= sound) continue;
    if (state.search.depth() >= sound) state.has_read = false;
    state.search.retreat(sound);
    follow_search(other, state.search.depth());
  }
}

/// The lane whose next alternative is nearest to its best ending is the likeliest to be wrong.
void LaneDecoder::reopen_closest_lane() {
  std::optional<std::size_t> closest;
  float least = 0;
  for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
    Lane& state = lanes_[lane];
    if (!state.search.has_alternative()) continue;
    const float deficit = state.best_ending_score - state.search.alternative_score();
    if (closest && deficit >= least) continue;
    closest = lane;
    least = deficit;
  }
  gave_up_ = !closest || endings_.is_exhausted();
  if (!gave_up_) move_to_best_path(*closest);
}

std::optional<std::vector<Choice>> LaneDecoder::next_reading() {
  std::optional<Endings::Combination> endings;
  while (!endings) {
    for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
      if (gave_up_ || !is_complete(lane)) return std::nullopt;
    }
    endings = endings_.next();
    if (!endings) reopen_closest_lane();
  }
  std::vector<Choice> reading;
  for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
    const std::vector<Choice> path = lanes_[lane].search.path_to((*endings)[lane]);
    reading.insert(reading.end(), path.begin(), path.end());
  }
  assert(reading.size() == predictor_.tokens());
  return reading;
}

}  // namespace driftzip
