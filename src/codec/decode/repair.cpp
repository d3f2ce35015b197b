#include "codec/decode/repair.hpp"

#include <algorithm>
#include <cassert>

namespace driftzip {
namespace {

/// The budget of this many tokens can be saved up, so a hopeless block fails in bounded time.
constexpr double kMostSavedTokens = 512;
constexpr double kLeastSavedTokens = 64;
/// The search keeps all that it has tried, so this bounds its memory whatever the budget.
constexpr std::size_t kMostExtraSteps = std::size_t{1} << 18;
/// Each try of a block's checksum is a 2^-32 chance to accept wrong bytes, so tries are few.
constexpr std::size_t kMostReadings = 256;

}  // namespace

Repair::Repair(LaneReader& reader, const Settings& settings, bool mixed, double budget)
    : predictor_(reader.predictor()),
      lanes_see_each_other_(mixed),
      budget_(allows_repair(settings.framing) ? budget : 0),
      most_credit_(budget_ * std::clamp(static_cast<double>(predictor_.tokens()), kLeastSavedTokens,
                                        kMostSavedTokens)),
      credit_(most_credit_) {
  for (std::size_t lane = 0; lane < predictor_.lanes(); ++lane) {
    lanes_.push_back({LaneSearch(reader.coder(lane).start(), settings.coder.margin)});
  }
}

bool Repair::complete(std::size_t lane) const {
  return lanes_[lane].search.depth() == predictor_.lane_size(lane);
}

void Repair::offer(std::size_t lane, Choices choices, Row row) {
  assert(!complete(lane) && !lanes_[lane].has_offered);
  if (!enabled()) choices.count = std::min<std::size_t>(choices.count, 1);
  lanes_[lane].search.offer(choices, row);
  lanes_[lane].has_offered = true;
}

Repair::Round Repair::advance() {
  Round round;
  for (std::size_t lane = 0; lane < lanes_.size() && !gave_up_; ++lane) {
    Lane& state = lanes_[lane];
    if (!state.has_offered) continue;
    ++round.steps;
    if (state.search.depth() == state.deepest) {
      ++state.deepest;
      ++round.new_ground;
      credit_ = std::min(most_credit_, credit_ + budget_);
    } else {
      --credit_;
      ++extra_steps_;
    }
    move_to_best_path(lane);
  }
  gave_up_ = gave_up_ || credit_ < 0 || extra_steps_ > kMostExtraSteps;
  return round;
}

void Repair::move_to_best_path(std::size_t lane) {
  LaneSearch& search = lanes_[lane].search;
  lanes_[lane].has_offered = false;
  if (!search.has_alternative()) {
    gave_up_ = true;
    return;
  }
  const std::size_t shared = search.advance();
  TokenIndex& tokens = predictor_.lane(lane);
  const bool changed = shared < tokens.size();
  tokens.truncate(shared);
  while (tokens.size() < search.depth()) tokens.push(search.at(tokens.size()).token);
  if (complete(lane)) note_ending(lane);
  if (changed && lanes_see_each_other_) void_others(lane, shared);
}

/// Lists the readings that pair the lane's new ending with those that the other lanes have.
void Repair::note_ending(std::size_t lane) {
  Lane& state = lanes_[lane];
  // The race coder's state is a hash of the tokens. Paths that differ only at a gate are one
  // reading.
  if (std::ranges::count(state.ending_states, state.search.cursor().state) > 0) return;
  state.ending_states.push_back(state.search.cursor().state);
  state.endings.push_back(state.search.node());
  state.best_ending = std::max(state.best_ending, state.search.score());
  gave_up_ = gave_up_ || state.endings.size() > kMostReadings;

  std::vector<Picks> added = {{}};
  for (std::size_t each = 0; each < lanes_.size(); ++each) {
    const std::span<const std::uint32_t> all = lanes_[each].endings;
    std::vector<Picks> longer;
    for (const std::uint32_t ending : each == lane ? all.last(1) : all) {
      for (const Picks& picks : added) {
        if (readings_.size() + longer.size() < kMostReadings)
          longer.emplace_back(picks).push_back(ending);
      }
    }
    added = std::move(longer);
  }
  readings_.insert(readings_.end(), added.begin(), added.end());
}

/// What other lanes decoded with the changed tokens mixed in is void. Their paths up to that depth
/// stay as they are, so this spreads no further.
void Repair::void_others(std::size_t lane, std::size_t shared) {
  const std::size_t sound = shared + Predictor::kLag + 1;
  for (std::size_t other = 0; other < lanes_.size(); ++other) {
    if (other == lane || lanes_[other].deepest <= sound) continue;
    if (lanes_[other].search.depth() >= sound) lanes_[other].has_offered = false;
    lanes_[other].search.retreat(sound);
    predictor_.lane(other).truncate(sound);
  }
}

/// The lane whose next alternative is nearest to its best ending is the likeliest to be wrong.
void Repair::reopen_closest_lane() {
  std::optional<std::size_t> closest;
  float least = 0;
  for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
    Lane& state = lanes_[lane];
    if (!state.search.has_alternative()) continue;
    const float deficit = state.best_ending - state.search.alternative_score();
    if (closest && deficit >= least) continue;
    closest = lane;
    least = deficit;
  }
  gave_up_ = !closest || readings_given_ == kMostReadings;
  if (!gave_up_) move_to_best_path(*closest);
}

std::optional<std::vector<Choice>> Repair::next_reading() {
  for (;;) {
    for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
      if (gave_up_ || !complete(lane)) return std::nullopt;
    }
    if (readings_given_ < readings_.size()) break;
    reopen_closest_lane();
  }
  const Picks& picks = readings_[readings_given_++];
  std::vector<Choice> reading;
  for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
    const std::vector<Choice> path = lanes_[lane].search.path_to(picks[lane]);
    reading.insert(reading.end(), path.begin(), path.end());
  }
  assert(reading.size() == predictor_.tokens());
  return reading;
}

}  // namespace driftzip
