// The encoder's question: on which stacks does the true token win its race by the margin?
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "base/simd.hpp"
#include "coders/race/gate.hpp"
#include "coders/race/rivals.hpp"

namespace driftzip::race {

/// What all the stacks of one step have in common.
struct Race {
  const Rivals& rivals;
  std::uint64_t chain;
  double pace;  ///< Turns the true token's time into the deadline for a rival of weight 1.
};

/// A batch of stacks to try, each with the count of bits that the decoder must pop from it.
/// It is a structure of arrays, padded so that a whole vector can be read at any index.
struct Candidates {
  static constexpr std::size_t kMost = 256;
  using Column = std::array<std::uint32_t, kMost + simd::kMaxVectorWidth>;

  /// Takes in the `count` stacks that were written from `size` on.
  void admit(std::size_t count, int pop, const PopDistances& distances);

  std::array<std::uint64_t, kMost> stacks{};  ///< First bits, with zeros where the new ones go.
  Column pushed{};                            ///< A mask of the new bits.
  Column least{};                             ///< The range of distances that give the pop.
  Column most{};
  Column early_least{};  ///< A second, closer range that gives it by way of the gate.
  Column early_most{};
  std::size_t size = 0;
};

struct Win {
  std::uint32_t index;  ///< Among the candidates.
  std::uint32_t top;    ///< The stack's first 32 bits, with the new ones filled in.
};

/// Lists the winners in order until `wins` is full, and returns their count.
std::size_t find_wins(const Race& race, const Candidates& candidates, std::span<Win> wins);

}  // namespace driftzip::race
