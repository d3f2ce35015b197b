#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "codec/runtime.hpp"
#include "format/frame.hpp"
#include "predict/blend.hpp"
#include "predict/predictor.hpp"
#include "text/transform.hpp"

namespace driftzip {

/// Codes one block's text with the model. The model's windows are independent once the tokens are
/// known, so they run from last to first, as the race coder needs, and only one is ever in memory.
class BlockEncoder {
 public:
  /// Borrows `memory`. `input_bytes` is what the block counts for in progress reports.
  BlockEncoder(Runtime& runtime, const Memory& memory, ModelText text, std::size_t input_bytes);

  /// Runs blocks to their end. Short ones share the engine's batches. Throws only kCancelled.
  static void encode_all(Runtime& runtime, std::span<BlockEncoder* const> blocks);
  void fail(const Error& error) { failure_ = error; }
  /// Throws what `encode_all` failed with, if it did.
  void check() const {
    if (failure_) throw Error(*failure_);
  }

  /// Turns `plain`, which has the sizes and checksums, into a model block. Nullopt if the tokens
  /// could not be coded, or do not fit in one.
  [[nodiscard]] std::optional<Block> to_block(Block plain) const;

  [[nodiscard]] std::span<const Token> tokens() const { return tokens_; }
  /// The ideal cost of each token in bits, after mixing.
  [[nodiscard]] std::span<const float> costs() const { return costs_; }

 private:
  struct Task;

  static void encode_together(Runtime& runtime, std::span<BlockEncoder* const> blocks);
  static void run_tasks(Runtime& runtime, std::span<const Task> tasks);
  void start(std::vector<Task>& tasks);
  void code_window(const Task& task, std::span<float> rows, int threads);
  /// Leaves the rows biased, and their clues in `clues`.
  Blend choose_blend(const Task& task, std::span<float> rows, int threads,
                     std::vector<std::vector<Clue>>& clues) const;
  /// False if another salt should be tried.
  bool finish();

  Runtime& runtime_;
  Settings settings_;
  ModelText text_;
  std::vector<Token> tokens_;
  double bytes_per_token_ = 0;
  std::optional<Predictor> predictor_;

  std::uint32_t salt_ = 0;
  std::vector<std::unique_ptr<Encoder>> encoders_;
  std::vector<Blend> blends_;  ///< Of each window, in the order coded.
  std::vector<float> costs_;
  std::vector<std::string> streams_;
  std::optional<Error> failure_;
};

}  // namespace driftzip
