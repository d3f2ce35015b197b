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
                           const Memory& memory, ModelText text, std::size_t input_bytes)
    : options_(runtime.options),
      model_(std::move(model)),
      settings_(std::move(settings)),
      text_(std::move(text)) {
  const Vocabulary& vocabulary = model_.model->vocabulary();
  text_.drop_bytes(vocabulary.missing_bytes());
  tokens_ = model_.model->tokenize(text_.text);
  if (tokens_.empty()) return;
  bytes_per_token_ = static_cast<double>(input_bytes) / static_cast<double>(tokens_.size());
  costs_.resize(tokens_.size());
  predictor_.emplace(
      settings_, memory, vocabulary.size(), tokens_.size(),
      choose_lanes(options_, *model_.model, settings_, text_.text.size(), tokens_.size()));
  predictor_->fill(tokens_);
}

void BlockEncoder::begin_pass(std::vector<Task>& tasks) {
  assert(!finished());
  CoderSpec spec = settings_.coder;
  spec.seed += salt_;
  encoders_.clear();
  blends_.clear();
  std::size_t offset = 0;
  for (std::size_t lane = 0; lane < predictor_->lanes(); ++lane) {
    const std::span<const Token> tokens = predictor_->lane(lane).tokens();
    encoders_.push_back(make_encoder(spec, vocabulary(), tokens, choose_beam(options_)));
    for (std::size_t end = tokens.size(); end > 0; end = tasks.back().window.first) {
      const Predictor::Window window = predictor_->window_at(lane, end - 1);
      tasks.push_back({this, lane, offset, window, predictor_->context(lane, end - 1),
                       bytes_per_token_ * static_cast<double>(end - window.first)});
    }
    offset += tokens.size();
  }
}

void BlockEncoder::code(const Task& task, std::span<float> rows, int threads) {
  const std::size_t vocabulary = predictor_->vocabulary();
  const std::size_t first = task.window.first;
  const auto tokens = predictor_->lane(task.lane).tokens().subspan(first, task.rows());
  const auto row = [&](std::size_t i) { return rows.subspan(i * vocabulary, vocabulary); };

  std::vector<std::vector<Clue>> clues(task.rows());
  blends_.push_back(options_.mix ? choose_blend(task, rows, threads, clues) : Blend::off());
  const Gains& gains = blends_.back().gains;

  Encoder& encoder = *encoders_[task.lane];
  for (std::size_t end = task.rows(); end > 0; end -= std::min(end, kSlice)) {
    parallel_for(1 + std::min(end, kSlice), threads, [&](std::size_t job) {
      if (job == 0) return encoder.commit(first + end);
      const std::size_t i = end - job;
      mix(clues[i], gains, row(i));
      costs_[task.lane_offset + first + i] = -std::log2(row(i)[tokens[i]]);
      encoder.prepare(first + i, row(i));
    });
  }
  encoder.commit(first);
}

Blend BlockEncoder::choose_blend(const Task& task, std::span<float> rows, int threads,
                                 std::vector<std::vector<Clue>>& clues) const {
  const std::size_t vocabulary = predictor_->vocabulary();
  const std::size_t first = task.window.first;
  const std::span<const Token> lane = predictor_->lane(task.lane).tokens();
  const auto row = [&](std::size_t step) {
    return rows.subspan((step - first) * vocabulary, vocabulary);
  };
  Blend blend = blends_.empty() ? Blend{} : blends_.back();

  const std::size_t later_lanes = tokens_.size() - task.lane_offset - lane.size();
  blend.biases = fit_biases(lane.first(task.window.end), first, rows, blend.biases,
                            task.window.number + later_lanes / settings_.window);

  std::vector<MixSample> samples(task.rows());
  parallel_for(task.rows(), threads, [&](std::size_t i) {
    const std::size_t step = first + i;
    if (step > 0) apply_biases(blend.biases, lane[step - 1], row(step));
    predictor_->gather(task.lane, step, clues[i]);
    samples[i] = MixSample(clues[i], row(step), lane[step]);
  });
  blend.gains = fit_gains(samples, blend.gains);
  if (task.rows() < tokens_.size() || !blend.biases.empty()) return blend;

  // A block of one window needs no side stream for the usual gains, nor for none: its header has
  // a bit for that, unless it is bare.
  const std::array choices = {Gains{}, Gains::off(), blend.gains};
  blend.gains = *std::ranges::min_element(choices, {}, [&](const Gains& gains) {
    const bool free =
        gains == Gains{} || (gains == Gains::off() && settings_.framing != Framing::kBare);
    return mixed_cost(samples, gains) + (free ? 0 : kSideStreamBits);
  });
  return blend;
}

void BlockEncoder::end_pass() {
  std::vector<std::string> streams;
  for (const std::unique_ptr<Encoder>& encoder : encoders_) {
    if (std::optional<std::string> stream = encoder->finish())
      streams.push_back(std::move(*stream));
  }
  if (streams.size() == encoders_.size()) {
    streams_ = std::move(streams);
  } else {
    ++salt_;
    bytes_per_token_ = 0;  // Progress has counted these bytes once.
  }
  encoders_.clear();
}

std::optional<Block> BlockEncoder::to_block(Block plain) const {
  if (streams_.empty() || tokens_.size() > plain.size) return std::nullopt;
  plain.settings = settings_;
  plain.tokens = static_cast<std::uint32_t>(tokens_.size());
  plain.mixed = settings_.framing == Framing::kBare
                    ? options_.mix
                    : std::ranges::count(blends_, Blend::off()) < std::ssize(blends_);
  SideWriter rest;
  for (std::size_t i = 0; plain.mixed && i < blends_.size(); ++i) {
    write_blend(blends_[i], i == 0 ? Blend{} : blends_[i - 1], predictor_->vocabulary(), rest);
  }
  rest.append(text_.side);
  pack_payload({salt_, streams_, text_.literals}, rest, plain);
  if (plain.payload.size() >= plain.size) return std::nullopt;
  return plain;
}

}  // namespace driftzip
