#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "coders/race/candidates.hpp"
#include "coders/race/gate.hpp"
#include "coders/race/push_tree.hpp"
#include "coders/race/rivals.hpp"
#include "coders/race/tail.hpp"

namespace driftzip::race {

/// The shortest stacks found so far that decode to the last tokens of a sequence.
class BeamSearch {
 public:
  /// Every stack leaves `tail` on top after the last token.
  BeamSearch(double margin, std::size_t width, bool gate, Tail tail = {});

  /// Puts one more token in front. `chain` hashes the tokens that come before that one.
  void extend(const Rivals& rivals, std::uint64_t chain);

  /// Nullopt if the beam has died out.
  [[nodiscard]] std::optional<std::string> shortest_stream() const;
  /// Up to `most` stacks, shortest first. They keep the zero bytes that end them.
  [[nodiscard]] std::vector<std::string> whole_streams(std::size_t most) const;

 private:
  __extension__ using Uint128 = unsigned __int128;

  /// One stack of the beam, with a copy of the bits that the next races will look at.
  struct Path {
    Uint128 top = 0;  ///< Its first bits, from the most significant down.
    int length = 0;
    /// How many bits of `top` are right. Taking zeros off brings up bits that the copy lacks.
    int known = 128;
    PushTree::Node node = PushTree::kEmptyStack;

    [[nodiscard]] std::uint64_t first_bits() const { return static_cast<std::uint64_t>(top >> 64); }
    [[nodiscard]] std::uint64_t first_bits_without(int zeros) const;
    [[nodiscard]] int known_after(int pop) const;
    [[nodiscard]] bool can_drop(int zeros) const;
  };

  /// Where a candidate comes from: a path of the beam, and the bits that the decoder would pop.
  struct Origin {
    std::uint32_t parent = 0;
    int pop = 0;
  };

  void find_children(const Race& race, int min_pop);
  void add_candidates(const Race& race, std::size_t first, std::size_t end, int pop);
  std::size_t write_candidates(std::size_t first, std::size_t end, int pop);
  void test_candidates(const Race& race);
  void free_dead_stacks();
  [[nodiscard]] bool full() const { return children_.size() == width_; }

  double margin_;
  bool gate_;
  double handicap_;  ///< How many times as long as the true token every rival must take.
  std::size_t width_;
  std::vector<Path> beam_;  ///< Invariant: shortest first.
  PushTree tree_;
  std::size_t tree_limit_ = 0;

  // Scratch space of one step.
  PopRule pop_rule_;
  std::vector<Path> children_;
  std::vector<std::size_t> run_starts_;  ///< Of the beam's runs of equal length, and its end.
  Candidates candidates_;
  std::array<Origin, Candidates::kMost> origins_{};
  std::array<Win, Candidates::kMost> wins_{};
};

}  // namespace driftzip::race
