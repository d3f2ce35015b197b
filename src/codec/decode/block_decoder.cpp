#include "codec/decode/block_decoder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/checksum.hpp"
#include "format/bare.hpp"
#include "text/stages.hpp"
#include "text/transform.hpp"

namespace driftzip {
namespace {

/// Repair can save up the budget of this many tokens, so a hopeless block fails in bounded time.
constexpr double kMostSavedTokens = 512;
constexpr double kLeastSavedTokens = 64;

/// The search keeps all that it has tried, so this bounds its memory whatever the budget.
constexpr std::size_t kMostExtraSteps = std::size_t{1} << 18;

/// Each try of a block's checksum is a 2^-32 chance to accept wrong bytes, so tries are few.
constexpr std::size_t kMostChecks = 256;

/// A guess is worth its place in the batch down to about this chance of being reached and right.
constexpr float kLeastDraftChance = 0.08F;

}  // namespace

BlockDecoder::BlockDecoder(Runtime& runtime, LoadedModel model, const Memory& memory, Block block,
                           std::uint64_t cache_room)
    : runtime_(runtime),
      model_(std::move(model)),
      block_(std::move(block)),
      payload_(open_payload(block_, runtime.options().bare)),
      predictor_(block_.settings, memory, model_.model->vocabulary().size(), payload_.tokens,
                 payload_.parts.streams.size()),
      cache_room_(cache_room),
      // A search would try a bare message's short check many times, and so defeat it.
      repairs_(runtime.options().repair_budget > 0 && !runtime.options().bare),
      most_credit_(runtime.options().repair_budget *
                   std::clamp<double>(payload_.tokens, kLeastSavedTokens, kMostSavedTokens)),
      credit_(most_credit_),
      endings_tried_(predictor_.lanes()) {
  CoderSpec spec = block_.settings.coder;
  spec.seed += payload_.parts.salt;
  Blend blend = block_.mixed ? Blend{} : Blend::off();
  for (std::size_t lane = 0; lane < predictor_.lanes(); ++lane) {
    auto decoder = make_decoder(spec, predictor_.vocabulary(), payload_.parts.streams[lane]);
    const LaneSearch search(decoder->start(), spec.margin);
    std::vector<Blend> windows(predictor_.window_at(lane, predictor_.lane_size(lane) - 1).number +
                               1);
    for (auto window = windows.rbegin(); window != windows.rend(); ++window) {
      if (block_.mixed) blend = read_blend(blend, predictor_.vocabulary(), payload_.rest);
      *window = blend;
    }
    lanes_.push_back({std::move(decoder), search, std::move(windows)});
  }
}

bool BlockDecoder::complete(std::size_t lane) const {
  return lanes_[lane].search.depth() == predictor_.lane_size(lane);
}

bool BlockDecoder::wants_row(std::size_t lane) const {
  if (finished() || complete(lane)) return false;
  // Lanes keep step. One that is ahead waits, both for the tokens that it mixes in and because
  // lanes at one depth make the fastest batch.
  for (std::size_t other = 0; other < lanes_.size(); ++other) {
    if (!complete(other) && lanes_[other].search.depth() < lanes_[lane].search.depth())
      return false;
  }
  return true;
}

std::vector<Token> BlockDecoder::context(std::size_t lane) const {
  return predictor_.context(lane, lanes_[lane].search.depth());
}

void BlockDecoder::read(std::size_t lane, std::span<float> row) {
  Lane& state = lanes_[lane];
  const std::size_t step = state.search.depth();
  const auto& [biases, gains] = state.blends[predictor_.window_at(lane, step).number];
  if (step > 0) apply_biases(biases, predictor_.lane(lane).tokens().back(), row);
  if (gains != Gains::off()) {
    std::vector<Clue> clues;
    predictor_.gather(lane, step, clues);
    mix(clues, gains, row);
  }
  Choices choices = state.decoder->decode(state.search.cursor(), row);
  if (!repairs_) choices.count = std::min<std::size_t>(choices.count, 1);
  state.search.offer(choices, row);
  state.has_read = true;
}

void BlockDecoder::advance() {
  double new_ground = 0;
  for (std::size_t lane = 0; lane < lanes_.size() && !gave_up_; ++lane) {
    Lane& state = lanes_[lane];
    if (!state.has_read) continue;
    ++runtime_.statistics.steps;
    if (state.search.depth() == state.deepest) {
      ++state.deepest;
      ++new_ground;
      credit_ = std::min(most_credit_, credit_ + runtime_.options().repair_budget);
    } else {
      --credit_;
      ++extra_steps_;
    }
    move_to_best_path(lane);
  }
  gave_up_ = gave_up_ || credit_ < 0 || extra_steps_ > kMostExtraSteps;
  check_endings();
  runtime_.advance(new_ground * static_cast<double>(block_.payload.size()) / payload_.tokens);
}

void BlockDecoder::move_to_best_path(std::size_t lane) {
  Lane& state = lanes_[lane];
  state.has_read = false;
  if (!state.search.has_alternative()) {
    gave_up_ = true;
    return;
  }
  const std::size_t shared = state.search.advance();
  TokenIndex& tokens = predictor_.lane(lane);
  const bool changed = shared < tokens.size();
  tokens.truncate(shared);
  while (tokens.size() < state.search.depth()) tokens.push(state.search.at(tokens.size()).token);
  if (complete(lane)) {
    state.endings.push_back(state.search.node());
    state.best_ending = std::max(state.best_ending, state.search.score());
    gave_up_ = gave_up_ || state.endings.size() > kMostChecks;
  }
  if (!changed || !block_.mixed) return;

  // What other lanes decoded with the changed tokens mixed in is void. Their paths at that depth
  // stay as they are, so this goes no further.
  const std::size_t sound = shared + Predictor::kLag + 1;
  for (std::size_t other = 0; other < lanes_.size(); ++other) {
    if (other == lane || lanes_[other].deepest <= sound) continue;
    if (lanes_[other].search.depth() >= sound) lanes_[other].has_read = false;
    lanes_[other].search.retreat(sound);
    predictor_.lane(other).truncate(sound);
  }
}

/// A wrong token near a lane's end meets too few races to show. Only the checksum finds it, and
/// then the lane with the closest alternative searches on.
void BlockDecoder::check_endings() {
  while (!finished()) {
    for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
      if (!complete(lane)) return;
    }
    if (try_new_endings()) return;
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
    gave_up_ = !closest || checks_ >= kMostChecks;
    if (!gave_up_) move_to_best_path(*closest);
  }
}

/// Tries each combination of the lanes' endings that holds one not tried before.
bool BlockDecoder::try_new_endings() {
  std::vector<std::size_t> picks(lanes_.size());
  for (std::size_t carry = 0; carry < lanes_.size() && checks_ < kMostChecks;) {
    const bool tried = std::ranges::equal(picks, endings_tried_, std::less());
    if (!tried && try_endings(picks)) return true;
    for (carry = 0; carry < lanes_.size() && ++picks[carry] == lanes_[carry].endings.size();
         ++carry) {
      picks[carry] = 0;
    }
  }
  for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
    endings_tried_[lane] = lanes_[lane].endings.size();
  }
  return false;
}

bool BlockDecoder::try_endings(std::span<const std::size_t> picks) {
  ++checks_;
  tokens_.clear();
  std::string bytes;
  for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
    for (const Choice& choice : lanes_[lane].search.path_to(lanes_[lane].endings[picks[lane]])) {
      tokens_.push_back(choice.token);
      bytes += model_.model->vocabulary().piece(choice.token);
      if (bytes.size() > kMaxTextBytes) return false;
    }
  }
  try {
    bytes = from_model_text(std::move(bytes), payload_.rest, payload_.parts.literals);
  } catch (const Error&) {
    return false;  // Wrong tokens need not fit the side information.
  }
  const bool right = runtime_.options().bare
                         ? (checksum32(bytes) & kBareChecksumMask) == block_.checksum
                         : checksum32(bytes) == block_.checksum && bytes.size() == block_.size;
  if (!right) return false;
  bytes_ = std::move(bytes);
  record(picks);
  return true;
}

void BlockDecoder::record(std::span<const std::size_t> picks) {
  Statistics& statistics = runtime_.statistics;
  std::size_t number = 0;
  for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
    for (const Choice& choice : lanes_[lane].search.path_to(lanes_[lane].endings[picks[lane]])) {
      ++number;
      statistics.smallest_lead = std::min<double>(statistics.smallest_lead, choice.lead);
      if (choice.lead >= 0) continue;
      ++statistics.repairs;
      if (!runtime_.options().notice) continue;
      runtime_.options().notice(
          fmt::format("repaired token {} of {}, which had lost by {:.3f} nats", number,
                      payload_.tokens, -choice.lead));
    }
  }
  statistics.tokens += number;
}

std::vector<Token> BlockDecoder::draft(std::size_t most, std::span<float> scratch) {
  std::vector<Token> guesses;
  if (block_.settings.coder.kind != Coder::kRace) return guesses;
  const Lane& state = lanes_[0];
  const std::size_t step = state.search.depth();
  most = std::min(most, predictor_.window_at(0, step).end - step - 1);
  Cursor cursor = state.search.cursor();
  std::vector<Clue> clues;
  for (float chance = 1; guesses.size() < most;) {
    predictor_.gather(0, step + guesses.size(), clues);
    guess_row(clues, scratch);
    const Choice guess = state.decoder->decode(cursor, scratch).items[0];
    // The model agrees with a guess about as often as the clues alone are sure of the race.
    chance *= std::min(1.0F, std::sqrt(scratch[guess.token]) * (1 + guess.lead) / 2);
    if (chance < kLeastDraftChance) break;
    guesses.push_back(guess.token);
    predictor_.lane(0).push(guess.token);
    cursor = guess.next;
  }
  predictor_.lane(0).truncate(step);
  return guesses;
}

std::string BlockDecoder::take_bytes() {
  if (bytes_) return std::move(*bytes_);
  if (failure_) throw Error(*failure_);
  const CoderSpec& coder = block_.settings.coder;
  if (runtime_.options().bare) {
    throw Error(ErrorCode::kDrift,
                "the bare message fails its check: it is damaged, the two sides' options differ, "
                "or drift passed the margin; compare the options, or have it sent again");
  }
  const std::string cause = coder.kind == Coder::kArithmetic
                                ? "and the arithmetic coder tolerates none"
                                : fmt::format("by more than the margin of {} nats", coder.margin);
  const bool could_repair = coder.kind == Coder::kRace;
  throw Error(ErrorCode::kDrift,
              fmt::format("a block fails its checksum; the likely cause is drift: the model's "
                          "predictions here differ from the compressor's, {}; {}decode with the "
                          "--weights, --cpu, --batch and --flash-attn settings used to compress, "
                          "or on that machine",
                          cause,
                          !could_repair ? ""
                          : repairs_    ? "raise --repair-budget, or "
                                        : "leave out --no-repair, or "));
}

}  // namespace driftzip
