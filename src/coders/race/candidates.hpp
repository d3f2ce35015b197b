// The encoder's question: on which stacks does the true token win its race by the margin?
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "base/simd.hpp"
#include "coders/race/rivals.hpp"

namespace driftzip::race {

/// One race.
struct Trial {
  const Rivals& rivals;
  std::uint64_t chain;
  double pace;  ///< Turns the true token's time into the deadline for a rival of weight 1.
};

/// Stacks to try, each with the count of bits that the decoder must pop from it.
struct Entrants {
  static constexpr std::size_t kMost = 256;
  using Column = std::array<std::uint32_t, kMost + simd::kMostLanes>;

  /// Takes in the `count` stacks that were written from `size` on.
  void admit(std::size_t count, int pop);

  std::array<std::uint64_t, kMost> stacks{};  ///< First bits, with zeros where the new ones go.
  Column pushed{};                            ///< A mask of the new bits.
  Column least{};                             ///< The distances that give the pop.
  Column most{};
  std::size_t size = 0;
};

struct Win {
  std::uint32_t place;  ///< Among the entrants.
  std::uint32_t top;    ///< The stack's first 32 bits, with the new ones filled in.
};

/// Lists the winners in order until `wins` is full, and returns their count.
std::size_t find_wins(const Trial& trial, const Entrants& entrants, std::span<Win> wins);

}  // namespace driftzip::race
