#include "codec/encode/block_encoder.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "base/parallel.hpp"

namespace driftzip {
namespace {

/// Rows that the other threads prepare while one runs the coder's search on the rows before.
constexpr std::size_t kSlice = 64;

/// What it costs to give a block a side stream at all.
constexpr double kSideStreamBits = 24;

}  // namespace

BlockEncoder::BlockEncoder(const Runtime& runtime, LoadedModel model, Settings settings,
                           const TokenHistory& history, ModelText text, const Source& source)
    : options_(runtime.options),
      model_(std::move(model)),
      settings_(std::move(settings)),
      text_(std::move(text)),
      beam_(choose_beam(options_,
                        source.scattered ? source.bytes : size_as_text(text_, source.bytes))) {
  model_.sums = softmax_order_of(settings_);
  const TokenRules rules = settings_.rules().token_rules;
  const Vocabulary& vocabulary = model_.model->vocabulary(rules);
  text_.drop_bytes(vocabulary.missing_bytes());
  tokens_ = model_.model->tokenize(text_.text, rules);
  if (tokens_.empty()) return;
  bytes_per_token_ = static_cast<double>(source.bytes) / static_cast<double>(tokens_.size());
  costs_.resize(tokens_.size());
  const TextSizes sizes{text_.text.size(), source.zstd.size_of(text_.text), tokens_.size(),
                        source.scattered};
  predictor_.emplace(settings_, history, vocabulary.size(), tokens_.size(),
                     choose_lanes(options_, *model_.model, settings_, sizes));
  predictor_->fill(tokens_);
  if (choose_mixing(options_, sizes)) rule_.emplace(settings_.framing, vocabulary);
}

void BlockEncoder::begin_pass(std::vector<Task>& tasks) {
  assert(!finished());
  attempts_.clear();
  for (const bool gate : gates_to_try(settings_)) attempts_.push_back({gate});
  blends_.clear();
  std::size_t offset = 0;
  for (std::size_t lane = 0; lane < predictor_->lanes(); ++lane) {
    const std::span<const Token> tokens = predictor_->lane(lane).tokens();
    for (std::size_t end = tokens.size(); end > 0; end = tasks.back().segment.first) {
      const Predictor::Stretch segment = predictor_->segment_at(lane, end - 1);
      const Predictor::Stretch window = predictor_->window_at(lane, end - 1);
      const bool continues = end < window.end;
      // The first task of a window runs the model over all of it, which is most of the work.
      const std::size_t quarters =
          (end - segment.first) + (continues ? 0 : 3 * (end - window.first));
      tasks.push_back({this, lane, offset, segment, continues, predictor_->context(lane, end - 1),
                       bytes_per_token_ * static_cast<double>(quarters) / 4});
    }
    offset += tokens.size();
  }
}

void BlockEncoder::begin_lane(std::size_t lane) {
  CoderSpec spec = settings_.coder;
  spec.seed += salt_;
  for (Attempt& attempt : attempts_) {
    spec.gate = attempt.gate;
    attempt.coder = make_encoder(spec, vocabulary(), predictor_->lane(lane).tokens(), beam_);
  }
}

void BlockEncoder::end_lane() {
  for (Attempt& attempt : attempts_) {
    if (std::optional<std::string> stream = attempt.coder->finish())
      attempt.streams.push_back(std::move(*stream));
    attempt.coder.reset();
  }
}

void BlockEncoder::code(const Task& task, std::span<float> rows, int threads) {
  const std::size_t vocabulary = predictor_->vocabulary();
  const std::size_t first = task.segment.first;
  const auto tokens = predictor_->lane(task.lane).tokens().subspan(first, task.rows());
  const auto row = [&](std::size_t i) { return rows.subspan(i * vocabulary, vocabulary); };

  std::vector<std::vector<Addition>> additions(task.rows());
  blends_.push_back(rule_ ? choose_blend(task, rows, threads, additions) : Blend::off());
  const Gains& gains = blends_.back().gains;

  if (task.segment.end == predictor_->lane_size(task.lane)) begin_lane(task.lane);
  const auto commit = [&](std::size_t step) {
    for (const Attempt& attempt : attempts_) attempt.coder->commit(step);
  };
  for (std::size_t end = task.rows(); end > 0; end -= std::min(end, kSlice)) {
    parallel_for(1 + std::min(end, kSlice), threads, [&](std::size_t job) {
      if (job == 0) return commit(first + end);
      const std::size_t i = end - job;
      mix(additions[i], gains, row(i));
      costs_[task.lane_offset + first + i] = -std::log2(row(i)[tokens[i]]);
      for (const Attempt& attempt : attempts_) attempt.coder->prepare(first + i, row(i));
    });
  }
  commit(first);
  if (first == 0) end_lane();
}

Blend BlockEncoder::choose_blend(const Task& task, std::span<float> rows, int threads,
                                 std::vector<std::vector<Addition>>& additions) const {
  const std::size_t vocabulary = predictor_->vocabulary();
  const std::size_t first = task.segment.first;
  const std::span<const Token> lane = predictor_->lane(task.lane).tokens();
  const auto row = [&](std::size_t step) {
    return rows.subspan((step - first) * vocabulary, vocabulary);
  };
  Blend blend = blends_.empty() ? Blend{} : blends_.back();

  const std::size_t later_lanes = tokens_.size() - task.lane_offset - lane.size();
  blend.biases = fit_biases(lane.first(task.segment.end), first, rows, blend.biases,
                            task.segment.number + later_lanes / longest_segment());

  std::vector<MixSample> samples(task.rows());
  parallel_for(task.rows(), threads, [&](std::size_t i) {
    const std::size_t step = first + i;
    if (step > 0) apply_biases(blend.biases, lane[step - 1], row(step));
    additions[i] = rule_->additions(predictor_->sources(task.lane, step), row(step));
    samples[i] = MixSample(additions[i], row(step), lane[step]);
  });
  blend.gains = fit_gains(samples, blend.gains);
  const bool usual_so_far = settings_.rules().has_segments
                                ? std::ranges::count(blends_, Blend{}) == std::ssize(blends_)
                                : task.rows() == tokens_.size();
  if (!usual_so_far || !blend.biases.empty()) return blend;

  // A block needs no side stream while it keeps the usual gains. Nor does a block of one segment
  // for none, if its header has a bit for that.
  const std::array choices = {Gains{}, Gains::off(), blend.gains};
  blend.gains = *std::ranges::min_element(choices, {}, [&](const Gains& gains) {
    const bool free = gains == Gains{} || (gains == Gains::off() &&
                                           settings_.rules().header == HeaderLayout::kVersion1);
    return mixed_cost(samples, gains) + (free ? 0 : kSideStreamBits);
  });
  return blend;
}

void BlockEncoder::end_pass() {
  double least_bits = std::numeric_limits<double>::infinity();
  for (Attempt& attempt : attempts_) {
    double bits = attempt.gate == usual_gate(settings_) ? 0 : kSideStreamBits;
    for (const std::string& stream : attempt.streams)
      bits += 8 * static_cast<double>(stream.size());
    if (attempt.streams.size() < predictor_->lanes() || bits >= least_bits) continue;
    least_bits = bits;
    streams_ = std::move(attempt.streams);
    gate_ = attempt.gate;
  }
  attempts_.clear();
  if (!streams_.empty()) return;
  ++salt_;
  bytes_per_token_ = 0;  // Progress has counted these bytes once.
}

std::optional<Block> BlockEncoder::to_block(Block plain) const {
  if (streams_.empty() || !has_room_for_tokens(plain)) return std::nullopt;
  plain.settings = settings_;
  const bool mixed = !settings_.rules().has_frame
                         ? options_.mix
                         : std::ranges::count(blends_, Blend::off()) < std::ssize(blends_);
  SideWriter rest;
  for (std::size_t i = 0; mixed && i < blends_.size(); ++i) {
    write_blend(blends_[i], i == 0 ? Blend{} : blends_[i - 1], predictor_->vocabulary(), rest);
  }
  rest.append(text_.side);
  pack_payload(
      {salt_, streams_, text_.literals, static_cast<std::uint32_t>(tokens_.size()), mixed, gate_},
      rest, plain);
  if (plain.payload.size() >= plain.size) return std::nullopt;
  return plain;
}

}  // namespace driftzip
