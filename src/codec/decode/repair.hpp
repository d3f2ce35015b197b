// Chooses which tokens a block's lanes hold, and goes back on them where drift passed the margin.
//
// Each lane has a best-first search over the readings of its stream (lane_search.hpp). While leads
// are healthy the best path is always the newest, and this is plain decoding. Three things tie the
// lanes together. They share a budget of extra steps. A lane that changes an old token voids what
// the others built on it. And a wrong token near a lane's end meets too few races to show, so whole
// readings of the block are offered to its checksum until one passes. docs/race.md has the theory.
#pragma once

#include <limits>
#include <optional>
#include <vector>

#include "codec/decode/lane_reader.hpp"
#include "codec/decode/lane_search.hpp"

namespace driftzip {

class Repair {
 public:
  /// The rows that one round used.
  struct Round {
    std::size_t steps = 0;
    std::size_t new_ground = 0;  ///< Those at a depth that their lane had not reached before.
  };

  /// Borrows `reader`, and keeps its predictor's lanes on the best paths. `budget` is in extra
  /// steps for each token; with 0, only each race's winner is followed.
  Repair(LaneReader& reader, const Settings& settings, bool mixed, double budget);

  [[nodiscard]] bool enabled() const { return budget_ > 0; }
  [[nodiscard]] bool gave_up() const { return gave_up_; }
  [[nodiscard]] bool complete(std::size_t lane) const;
  [[nodiscard]] const Cursor& cursor(std::size_t lane) const {
    return lanes_[lane].search.cursor();
  }

  /// Takes the readings that follow a lane's path. Different lanes may offer at once.
  void offer(std::size_t lane, Choices choices, Row row);
  /// Moves each lane that has offered to its best path.
  Round advance();

  /// A reading of the whole block that has not been given before, lane after lane. Nullopt if some
  /// lane needs more rows first, or the search has given up.
  std::optional<std::vector<Choice>> next_reading();

 private:
  struct Lane {
    LaneSearch search;
    std::vector<std::uint32_t> endings;  ///< The last nodes of whole paths, in the order found.
    std::vector<std::uint64_t> ending_states;                     ///< The coder's state at each.
    float best_ending = -std::numeric_limits<float>::infinity();  ///< Its score.
    std::size_t deepest = 0;
    bool has_offered = false;
  };
  /// One of its endings for each lane.
  using Picks = std::vector<std::uint32_t>;

  void move_to_best_path(std::size_t lane);
  void note_ending(std::size_t lane);
  void void_others(std::size_t lane, std::size_t shared);
  void reopen_closest_lane();

  Predictor& predictor_;
  bool lanes_see_each_other_;
  std::vector<Lane> lanes_;

  double budget_;
  double most_credit_;
  double credit_;  ///< Steps that may still be spent. New ground earns more.
  std::size_t extra_steps_ = 0;

  std::vector<Picks> readings_;  ///< Every combination of the lanes' endings, up to a limit.
  std::size_t readings_given_ = 0;
  bool gave_up_ = false;
};

}  // namespace driftzip
