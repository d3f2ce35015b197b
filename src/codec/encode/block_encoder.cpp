#include "codec/encode/block_encoder.hpp"

#include <algorithm>
#include <cmath>

#include "base/failure.hpp"
#include "format/payload.hpp"
#include "platform/machine.hpp"

namespace driftzip {
namespace {

/// A lane starts without context, and sees the others late. That costs some tens of bytes, most in
/// repetitive text, which has to stay under 2% of what this much text compresses to.
constexpr std::size_t kBytesPerLane = 8192;
constexpr std::size_t kMostAutomaticLanes = 8;

/// Windows share a batch only while short, because each token attends over the whole shared cache.
constexpr std::size_t kSharedTokens = 512;
constexpr int kSharedWindows = 32;

/// Rows that the other threads prepare while one runs the coder's search on the rows before.
constexpr std::size_t kSlice = 64;

/// What it costs to give a block a side stream at all.
constexpr double kSideStreamBits = 24;

std::size_t choose_lanes(const Runtime& runtime, const LanguageModel& model,
                         const Settings& settings, std::size_t bytes, std::size_t tokens) {
  const Options& options = runtime.options();
  if (options.lanes > 0) return std::min<std::size_t>(options.lanes, tokens);
  if (options.coder == Coder::kArithmetic) return 1;  // Its logits must repeat bit for bit.
  const std::size_t affordable = kCacheBudget / (runtime.cache_bytes(model, settings.window) + 1);
  return std::max<std::size_t>(
      1, std::min({bytes / kBytesPerLane, tokens, kMostAutomaticLanes, affordable}));
}

}  // namespace

struct BlockEncoder::Task {
  BlockEncoder* block;
  std::size_t lane;
  std::size_t lane_offset;  ///< Of the lane, in the block's tokens.
  Predictor::Window window;
  std::vector<Token> context;

  [[nodiscard]] std::size_t rows() const { return window.end - window.first; }
};

BlockEncoder::BlockEncoder(Runtime& runtime, const Memory& memory, ModelText text,
                           std::size_t input_bytes)
    : runtime_(runtime), settings_(runtime.chosen_settings()), text_(std::move(text)) {
  const LoadedModel loaded = runtime.chosen_model();
  const LanguageModel& model = *loaded.model;
  text_.drop_bytes(model.vocabulary().missing_bytes());
  tokens_ = model.tokenize(text_.text);
  if (tokens_.empty()) return;
  bytes_per_token_ = static_cast<double>(input_bytes) / static_cast<double>(tokens_.size());
  costs_.resize(tokens_.size());
  predictor_.emplace(settings_, memory, model.vocabulary().size(), tokens_.size(),
                     choose_lanes(runtime, model, settings_, text_.text.size(), tokens_.size()));
  predictor_->fill(tokens_);
}

void BlockEncoder::encode_all(Runtime& runtime, std::span<BlockEncoder* const> blocks) {
  run_or_isolate(blocks, [&](auto some) { encode_together(runtime, some); });
}

void BlockEncoder::encode_together(Runtime& runtime, std::span<BlockEncoder* const> blocks) {
  std::vector<BlockEncoder*> pending(blocks.begin(), blocks.end());
  std::erase_if(pending, [](const BlockEncoder* block) {
    return block->tokens_.empty() || !block->streams_.empty();
  });
  while (!pending.empty()) {
    std::vector<Task> tasks;
    for (BlockEncoder* const block : pending) block->start(tasks);
    // Token by token, sharing would gain nothing and only move the logits.
    const std::size_t most = runtime.options().setup.batch == 1 ? 1 : kSharedWindows;
    const std::size_t room = std::min<std::size_t>(kSharedTokens, pending[0]->settings_.window);
    for (std::span<const Task> rest = tasks; !rest.empty();) {
      std::size_t count = 1;
      std::size_t tokens = rest[0].context.size();
      while (count < std::min(most, rest.size()) &&
             (tokens += rest[count].context.size()) <= room) {
        ++count;
      }
      run_tasks(runtime, rest.first(count));
      rest = rest.subspan(count);
    }
    std::erase_if(pending, [](BlockEncoder* block) { return block->finish(); });
  }
}

void BlockEncoder::start(std::vector<Task>& tasks) {
  CoderSpec spec = settings_.coder;
  spec.seed += salt_;
  encoders_.clear();
  blends_.clear();
  std::size_t offset = 0;
  for (std::size_t lane = 0; lane < predictor_->lanes(); ++lane) {
    const std::span<const Token> tokens = predictor_->lane(lane).tokens();
    encoders_.push_back(make_encoder(spec, predictor_->vocabulary(), tokens, runtime_.beam()));
    for (std::size_t end = tokens.size(); end > 0; end = tasks.back().window.first) {
      tasks.push_back({this, lane, offset, predictor_->window_at(lane, end - 1),
                       predictor_->context(lane, end - 1)});
    }
    offset += tokens.size();
  }
}

void BlockEncoder::run_tasks(Runtime& runtime, std::span<const Task> tasks) {
  const BlockEncoder& first = *tasks[0].block;
  const std::size_t vocabulary = first.predictor_->vocabulary();
  const int window = first.settings_.window;
  const int slots = runtime.options().setup.batch == 1 ? 1 : kSharedWindows;
  Engine& engine = runtime.engine(runtime.chosen_model(), {Engine::Mode::kBatches, slots, window});

  std::span<float> room = runtime.rows(window, vocabulary);
  std::vector<Engine::Request> requests;
  double bytes = 0;
  double rows = 0;
  for (const Task& task : tasks) {
    requests.push_back(
        {static_cast<int>(requests.size()), task.context, room.first(task.rows() * vocabulary)});
    room = room.subspan(task.rows() * vocabulary);
    bytes += static_cast<double>(task.rows()) * task.block->bytes_per_token_;
    rows += static_cast<double>(task.rows());
  }
  const auto report = [&](std::size_t done) {
    runtime.advance(static_cast<double>(done) * bytes / rows);
  };
  engine.evaluate(requests, {report, runtime.filter});
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    tasks[i].block->code_window(tasks[i], requests[i].rows, engine.threads());
  }
}

void BlockEncoder::code_window(const Task& task, std::span<float> rows, int threads) {
  const std::size_t vocabulary = predictor_->vocabulary();
  const std::size_t first = task.window.first;
  const auto tokens = predictor_->lane(task.lane).tokens().subspan(first, task.rows());
  const auto row = [&](std::size_t i) { return rows.subspan(i * vocabulary, vocabulary); };

  std::vector<std::vector<Clue>> clues(task.rows());
  blends_.push_back(runtime_.options().mix ? choose_blend(task, rows, threads, clues)
                                           : Blend::off());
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
    const bool free = gains == Gains{} || (gains == Gains::off() && !runtime_.options().bare);
    return mixed_cost(samples, gains) + (free ? 0 : kSideStreamBits);
  });
  return blend;
}

bool BlockEncoder::finish() {
  for (const std::unique_ptr<Encoder>& encoder : encoders_) {
    std::optional<std::string> stream = encoder->finish();
    if (!stream) {
      streams_.clear();
      bytes_per_token_ = 0;  // Progress has counted these bytes once.
      return ++salt_ == kSalts;
    }
    streams_.push_back(std::move(*stream));
  }
  encoders_.clear();
  return true;
}

std::optional<Block> BlockEncoder::to_block(Block plain) const {
  if (streams_.empty() || tokens_.size() > plain.size) return std::nullopt;
  const Options& options = runtime_.options();
  plain.settings = settings_;
  plain.tokens = static_cast<std::uint32_t>(tokens_.size());
  plain.mixed =
      options.bare ? options.mix : std::ranges::count(blends_, Blend::off()) < std::ssize(blends_);
  SideWriter rest;
  for (std::size_t i = 0; plain.mixed && i < blends_.size(); ++i) {
    write_blend(blends_[i], i == 0 ? Blend{} : blends_[i - 1], predictor_->vocabulary(), rest);
  }
  rest.append(text_.side);
  pack_payload({salt_, streams_, text_.literals}, rest, options.bare, plain);
  if (plain.payload.size() >= plain.size) return std::nullopt;
  return plain;
}

}  // namespace driftzip
