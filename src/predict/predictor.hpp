#pragma once

#include <span>
#include <vector>

#include "format/settings.hpp"
#include "predict/sources.hpp"
#include "predict/token_history.hpp"

namespace driftzip {

/// What each token of a block is predicted from, for both directions. The block's tokens are cut
/// into lanes, and each lane into windows of the model. The encoder fills the lanes beforehand,
/// the decoder as it goes.
class Predictor {
 public:
  /// A lane sees the others only this many steps late, so that one can go back and repair a token
  /// without disturbing the rest.
  static constexpr std::size_t kLag = 64;
  /// Tokens that count as seen: this many of the lane and of the history, and twice this many
  /// shared among the lanes.
  static constexpr std::size_t kRecent = 4096;

  /// Steps of a lane, and their number among the lane's stretches of that kind.
  struct Stretch {
    std::size_t number = 0;
    std::size_t first = 0;
    std::size_t end = 0;
  };

  /// Borrows `history`. Needs 1 <= lanes <= tokens.
  Predictor(const Settings& settings, const TokenHistory& history, std::size_t vocabulary,
            std::size_t tokens, std::size_t lanes);

  [[nodiscard]] const TokenHistory& history() const { return history_; }
  [[nodiscard]] std::size_t vocabulary() const { return vocabulary_; }
  [[nodiscard]] std::size_t tokens() const { return tokens_; }
  [[nodiscard]] std::size_t lanes() const { return lanes_.size(); }
  [[nodiscard]] TokenIndex& lane(std::size_t number) { return lanes_[number]; }
  [[nodiscard]] const TokenIndex& lane(std::size_t number) const { return lanes_[number]; }

  /// The tokens that a lane has when whole. Earlier lanes are never shorter.
  [[nodiscard]] std::size_t lane_size(std::size_t lane) const {
    return tokens_ / lanes() + (lane < tokens_ % lanes() ? 1 : 0);
  }

  /// Cuts the block's tokens into the lanes.
  void fill(std::span<const Token> tokens);

  /// A window is the steps that one run of the model predicts.
  [[nodiscard]] Stretch window_at(std::size_t lane, std::size_t step) const;
  /// A segment is the steps that share a blend, and whose rows the encoder holds at once. Version 2
  /// cuts long windows into several; in version 1 it is the whole window.
  [[nodiscard]] Stretch segment_at(std::size_t lane, std::size_t step) const;
  [[nodiscard]] std::size_t longest_segment() const { return segment_; }
  [[nodiscard]] std::size_t longest_context() const;

  /// What the model reads before the token at `step`.
  [[nodiscard]] std::vector<Token> context(std::size_t lane, std::size_t step) const;

  /// The text that is mixed in at `step`, the lane's own first. Every other lane must hold its
  /// first `step - kLag` tokens.
  [[nodiscard]] std::vector<Source> sources(std::size_t lane, std::size_t step) const;

 private:
  /// Where the window of `step` starts reading, counted in the priming tail and lane together.
  [[nodiscard]] std::size_t context_start(std::size_t lane, std::size_t step) const;

  const TokenHistory& history_;
  std::size_t vocabulary_;
  std::size_t tokens_;
  std::size_t window_;
  std::size_t overlap_;
  std::size_t segment_;
  std::size_t primed_;  ///< Tokens of the priming text or the lead-in that open each lane.
  std::vector<TokenIndex> lanes_;
};

}  // namespace driftzip
