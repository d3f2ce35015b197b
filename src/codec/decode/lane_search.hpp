#pragma once

#include <cstdint>
#include <queue>
#include <span>
#include <vector>

#include "coders/coder.hpp"

namespace driftzip {

/// Best-first search over the readings of one stream, as in a sequential decoder.
///
/// Every true token won by the margin at the encoder, and a wrong token scrambles all later races.
/// So the true path keeps winning clearly and gains score, and a wrong one meets close races and
/// loses it. While leads are healthy the best path is always the newest, and nothing is searched.
class LaneSearch {
 public:
  struct Node {
    Choice choice;
    std::uint32_t parent = 0;
    std::uint32_t depth = 0;  ///< Tokens up to and including this one.
    float score = 0;
    bool open = false;  ///< On the frontier.
    bool discarded = false;
  };

  LaneSearch(Cursor start, double margin);

  /// Adds the readings that follow the current path.
  void offer(const Choices& choices, Row row);

  [[nodiscard]] bool has_alternative();
  /// The score of the best path on the frontier. `has_alternative` must have just been true.
  [[nodiscard]] float alternative_score() const { return frontier_.top().first; }
  [[nodiscard]] float score() const { return nodes_[path_.back()].score; }

  /// Moves to the best path on the frontier, and returns how many tokens it shares with the path
  /// before. `has_alternative` must have just been true.
  std::size_t advance();

  /// Forgets all that was found beyond `depth` tokens, and goes back there if it was further.
  void retreat(std::size_t depth);

  [[nodiscard]] std::size_t depth() const { return path_.size() - 1; }
  [[nodiscard]] const Cursor& cursor() const { return nodes_[path_.back()].choice.next; }
  /// The choice at a step of the current path.
  [[nodiscard]] const Choice& at(std::size_t step) const { return nodes_[path_[step + 1]].choice; }
  /// The end of the current path. `path_to` gives its choices back at any later time.
  [[nodiscard]] std::uint32_t node() const { return path_.back(); }
  [[nodiscard]] std::vector<Choice> path_to(std::uint32_t node) const;

 private:
  void open(std::uint32_t node);
  [[nodiscard]] bool on_path(std::uint32_t node) const;

  double margin_;
  std::vector<Node> nodes_;
  std::priority_queue<std::pair<float, std::uint32_t>> frontier_;
  std::vector<std::uint32_t> path_;  ///< From the root.
};

}  // namespace driftzip
