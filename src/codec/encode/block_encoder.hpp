// Codes one block's tokens from rows that its caller computes.
//
// Once the tokens are known, the model's windows are independent. So they run from last to first,
// as the race coder needs, and only one segment's rows are ever in memory. For each segment the
// encoder chooses a blend, mixes the rows with it, and hands them to the lane's coder.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/failure.hpp"
#include "codec/runtime.hpp"
#include "format/payload.hpp"
#include "format/zstd_codec.hpp"
#include "predict/additions.hpp"
#include "predict/blend.hpp"
#include "predict/predictor.hpp"
#include "text/transform.hpp"

namespace driftzip {

class BlockEncoder {
 public:
  /// The rows of one segment.
  struct Task {
    BlockEncoder* block;
    std::size_t lane;
    std::size_t lane_offset;  ///< Of the lane, in the block's tokens.
    Predictor::Stretch segment;
    bool continues;              ///< The task before it had a later segment of the same window.
    std::vector<Token> context;  ///< Of the last row.
    double bytes;                ///< What it counts for in progress reports.

    [[nodiscard]] std::size_t rows() const { return segment.end - segment.first; }
  };

  /// The block that the text comes from.
  struct Source {
    std::size_t bytes = 0;  ///< What it counts for in progress reports.
    KnownZstdSize zstd;
    bool scattered = false;  ///< The text is only some short spans of it.
  };

  /// Borrows `history`.
  BlockEncoder(const Runtime& runtime, LoadedModel model, Settings settings,
               const TokenHistory& history, ModelText text, const Source& source);

  /// A pass is `begin_pass`, which appends its tasks; `code` for each, in order; and `end_pass`.
  void begin_pass(std::vector<Task>& tasks);
  void code(const Task& task, std::span<float> rows, int threads);
  void end_pass();
  /// Whether no more passes are needed: the tokens are coded, or no salt can code them.
  [[nodiscard]] bool finished() const {
    return tokens_.empty() || !streams_.empty() || salt_ == kSalts;
  }

  /// Turns `plain`, which has the sizes and checksums, into a model block. Nullopt if the tokens
  /// could not be coded, or do not fit in one.
  [[nodiscard]] std::optional<Block> to_block(Block plain) const;

  [[nodiscard]] bool has_room_for_tokens(const Block& plain) const {
    return tokens_.size() <= plain.most_tokens();
  }

  [[nodiscard]] std::size_t longest_segment() const { return predictor_->longest_segment(); }
  [[nodiscard]] const LoadedModel& model() const { return model_; }
  [[nodiscard]] const Settings& settings() const { return settings_; }
  [[nodiscard]] std::size_t vocabulary() const { return predictor_->vocabulary(); }
  [[nodiscard]] std::span<const Token> tokens() const { return tokens_; }
  /// The ideal cost of each token in bits, after mixing.
  [[nodiscard]] std::span<const float> costs() const { return costs_; }

  Failure failure;

 private:
  /// One way to code the block.
  struct Attempt {
    bool gate;
    std::unique_ptr<Encoder> coder;    ///< Only of the lane at work, as a wide beam is large.
    std::vector<std::string> streams;  ///< Of the lanes before, less any whose search died out.
  };

  void begin_lane(std::size_t lane);
  void end_lane();
  /// Leaves the rows biased, and what earlier text adds to each in `additions`.
  Blend choose_blend(const Task& task, std::span<float> rows, int threads,
                     std::vector<std::vector<Addition>>& additions) const;

  const Options& options_;
  LoadedModel model_;
  Settings settings_;
  ModelText text_;
  std::vector<Token> tokens_;
  int beam_;
  double bytes_per_token_ = 0;
  std::optional<Predictor> predictor_;
  std::optional<AdditionRule> rule_;

  std::uint32_t salt_ = 0;
  std::vector<Attempt> attempts_;
  bool gate_ = false;          ///< Of `streams_`.
  std::vector<Blend> blends_;  ///< Of each segment, in the order coded.
  std::vector<float> costs_;
  std::vector<std::string> streams_;
};

}  // namespace driftzip
