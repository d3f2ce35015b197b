// Two accounts that LaneDecoder keeps while it repairs tokens that drift has changed: how many
// extra steps it may still take, and which readings of the block it has yet to try.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace driftzip {

/// Each step that takes a lane further than before earns credit, and each other step costs one.
class RepairBudget {
 public:
  /// `per_token` is in extra steps. With 0 there is no repair.
  RepairBudget(double per_token, std::size_t tokens);

  [[nodiscard]] bool allows_repair() const { return per_token_ > 0; }
  [[nodiscard]] bool is_spent() const;

  void count_new_step();
  void count_repeated_step();

 private:
  double per_token_;
  double most_credit_;
  double credit_;
  std::size_t repeated_steps_ = 0;
};

/// A wrong token near a lane's end meets too few races to show, so only the block's checksum can
/// tell which of a lane's endings is true. This lists the combinations of endings to try.
class Endings {
 public:
  /// For each lane, the last node of one whole path in its LaneSearch.
  using Combination = std::vector<std::uint32_t>;

  explicit Endings(std::size_t lanes) : lanes_(lanes) {}

  /// Adds the combinations of a lane's new ending with those that the other lanes have. The race
  /// coder's `state` is a hash of the tokens: returns false if the lane has ended in it before.
  bool add(std::size_t lane, std::uint32_t node, std::uint64_t state);
  /// A combination that has not been given before, if there is one.
  std::optional<Combination> next();

  /// Whether the checksum has been tried as often as is safe.
  [[nodiscard]] bool is_exhausted() const;
  /// Whether a lane has more endings than could ever be tried.
  [[nodiscard]] bool has_too_many(std::size_t lane) const;

 private:
  struct Lane {
    std::vector<std::uint32_t> nodes;
    std::vector<std::uint64_t> states;
  };

  std::vector<Lane> lanes_;
  std::vector<Combination> combinations_;
  std::size_t given_ = 0;
};

}  // namespace driftzip
