// Turns the model's rows into a block's tokens, and is the only class that changes them.
//
// A row is mixed with the earlier text, and the lane's coder reads its stream with it. That gives a
// winner and a few runners-up, which go to the lane's best-first search (lane_search.hpp). While
// winners are clear, the best path is always the newest, and this is plain decoding. Where drift
// passed the margin, the search goes back to a runner-up: that is repair. docs/race.md has the
// theory.
#pragma once

#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "codec/decode/lane_search.hpp"
#include "codec/decode/repair.hpp"
#include "format/payload.hpp"
#include "predict/additions.hpp"
#include "predict/blend.hpp"
#include "predict/predictor.hpp"

namespace driftzip {

/// A round is: `read` for each lane that `wants_row`, then `advance`.
class LaneDecoder {
 public:
  /// The rows that one round used.
  struct Round {
    std::size_t steps = 0;
    std::size_t new_steps = 0;  ///< Those that took their lane further than it had been.
  };

  /// Borrows `history` and `payload`, and reads the blends off its side stream. `repair_budget` is
  /// in extra steps for each token; with 0, only winners are followed. Throws kDamaged.
  LaneDecoder(const Settings& settings, OpenPayload& payload, const TokenHistory& history,
              const Vocabulary& vocabulary, double repair_budget);

  [[nodiscard]] const Predictor& predictor() const { return predictor_; }
  [[nodiscard]] const Decoder& coder(std::size_t lane) const { return *lanes_[lane].coder; }
  /// Where the lane's coder stands in its stream.
  [[nodiscard]] const Cursor& cursor(std::size_t lane) const {
    return lanes_[lane].search.cursor();
  }
  [[nodiscard]] bool repairs() const { return budget_.allows_repair(); }
  [[nodiscard]] bool gave_up() const { return gave_up_; }

  /// Lets a lane run a few steps ahead of the others, as it does when its drafts come true.
  void allow_running_ahead() { most_ahead_ = Predictor::kLag / 4; }
  /// How many rows the lane could read in its current window, before others must catch up.
  [[nodiscard]] std::size_t rows_wanted(std::size_t lane) const;
  [[nodiscard]] bool wants_row(std::size_t lane) const { return rows_wanted(lane) > 0; }

  /// What the model reads before the lane's next token. Valid until the lane moves.
  [[nodiscard]] std::span<const Token> context(std::size_t lane) const {
    return lanes_[lane].context;
  }
  /// How many tokens at the start of the context have stayed as they were since the last call.
  std::size_t take_unchanged(std::size_t lane);

  /// Mixes the model's row for the lane's context in place, and reads the stream with it. Different
  /// lanes may read at once.
  void read(std::size_t lane, std::span<float> row);
  /// Moves each lane that has read to its best path.
  Round advance();

  /// Tokens for the whole block that have not been given before, lane after lane. Nullopt if some
  /// lane needs more rows first, or the search has given up.
  std::optional<std::vector<Choice>> next_reading();

 private:
  struct Lane {
    std::unique_ptr<Decoder> coder;
    LaneSearch search;
    std::vector<Blend> blends;  ///< By segment.
    std::vector<Token> context;
    std::size_t unchanged = 0;  ///< As `take_unchanged` gives it.
    std::size_t furthest = 0;   ///< The most tokens that the lane has had.
    float best_ending_score = -std::numeric_limits<float>::infinity();
    bool has_read = false;  ///< In this round.
  };

  [[nodiscard]] bool is_complete(std::size_t lane) const;
  void move_to_best_path(std::size_t lane);
  void follow_search(std::size_t lane, std::size_t kept);
  void take_back_other_lanes(std::size_t lane, std::size_t kept);
  void reopen_closest_lane();

  Predictor predictor_;
  AdditionRule rule_;
  bool lanes_see_each_other_;
  std::vector<Lane> lanes_;
  /// The rest of Predictor::kLag is left for repair to go back in.
  std::size_t most_ahead_ = 0;
  RepairBudget budget_;
  Endings endings_;
  bool gave_up_ = false;
};

}  // namespace driftzip
