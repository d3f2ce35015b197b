// The gate of format version 2, which takes noise out of the pops.
//
// A winner's pop is a guess at -log2 of its probability, made from its distance alone. The beam
// search pays for the guess's noise. The worst guesses are those for a token that won from much
// closer than it needed to, so the gate looks at the probability once, to spot such an *early*
// winner, and takes bits off its pop. Like the race, that decision is made with a margin.
#pragma once

#include <cstdint>

namespace driftzip::race {

/// An early winner pops this many bits fewer.
inline constexpr int kEarlyDiscount = 5;

/// Nats by which a winner is early, or negative if it is not. Drift moves this by less than the
/// spread of the logits' errors.
double earliness(double weight, std::uint32_t distance, double margin);

/// The bits that a winner takes off the stack in a stream with the gate. Never negative.
int gated_pop_count(std::uint32_t distance, bool early);

/// Of the random streams on which a token wins by the margin, the share on which it also clears the
/// gate by the margin, on one side or the other.
double gate_pass_chance(double weight, double margin);

/// Both ends are included. The default is empty.
struct DistanceRange {
  std::uint32_t least = UINT32_MAX;
  std::uint32_t most = 0;

  [[nodiscard]] bool empty() const { return least > most; }
};

/// The distances of the true token at which every decoder within the margin pops some given count.
struct PopDistances {
  DistanceRange plain;
  DistanceRange early;  ///< Lies below `plain`.
};

/// The encoder's view of the pops of one token: it turns the gate into bounds on integers.
class PopRule {
 public:
  /// For a stream without the gate.
  PopRule() = default;
  PopRule(double weight, double margin);

  [[nodiscard]] int min_pop() const;
  [[nodiscard]] PopDistances distances(int pop) const;

 private:
  bool gate_ = false;
  std::uint64_t early_end_ = 0;    ///< At any smaller distance the token is surely early.
  std::uint64_t plain_begin_ = 0;  ///< From this distance on it surely is not.
};

}  // namespace driftzip::race
