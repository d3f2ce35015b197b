#include "coders/race/gate.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "coders/race/rules.hpp"

namespace driftzip::race {
namespace {

constexpr std::uint64_t kDistanceEnd = std::uint64_t{1} << 32;

/// How far a row's probability may be from the exact one, as a share of itself. Near 1 that is a
/// large error in the odds, which is why it is applied to the probability and not added to them.
constexpr double kRowError = 5e-5;

/// A winner is early if its odds are more than this many times its time over the distance. A wider
/// margin makes all winners closer and doubles the doubtful zone, so the factor grows with it.
double early_factor(double margin) { return 32 * std::exp(2 * margin); }

/// Infinite for a probability that was rounded up to 1.
double odds_of(double probability) { return probability / std::max(1 - probability, 0.0); }

/// The highest (`sign` 1) or lowest (-1) odds that a decoder may see: the encoder's rounding, then
/// all the drift that the margin allows, then the decoder's rounding.
double extreme_odds(double weight, double margin, int sign) {
  const double rounding = 1 + sign * kRowError;
  const double drifted = odds_of(weight * rounding) * std::exp(sign * margin);
  return odds_of(rounding / (1 + 1 / drifted));
}

/// The inverse of `time_over`, not rounded to an integer.
double distance_covered(double time) { return -std::expm1(-time) * 0x1p32 - 0.5; }

/// The distances that pop from `least_pop` to `most_pop` bits without the gate, as far as they lie
/// in [begin, end).
DistanceRange range_of(int least_pop, int most_pop, std::uint64_t begin, std::uint64_t end) {
  if (least_pop > kMaxPop) return {};
  begin = std::max<std::uint64_t>(begin, kPopThresholds[most_pop - kMinPop]);
  if (least_pop > kMinPop) {
    end = std::min<std::uint64_t>(end, kPopThresholds[least_pop - 1 - kMinPop]);
  }
  if (begin >= end) return {};
  return {static_cast<std::uint32_t>(begin), static_cast<std::uint32_t>(end - 1)};
}

}  // namespace

double earliness(double weight, std::uint32_t distance, double margin) {
  return std::log(odds_of(weight) / (early_factor(margin) * time_over(distance)));
}

int gated_pop_count(std::uint32_t distance, bool early) {
  return std::max(0, pop_count(distance) - (early ? kEarlyDiscount : 0));
}

double gate_pass_chance(double weight, double margin) {
  // Given a win by the margin, the token's time over the distance is exponential with this rate.
  const double rate = 1 + std::exp(margin) / odds_of(weight);
  // Past the second bound the pop is 0 on both sides of the gate, so nothing is in doubt.
  const auto share_beyond = [&](double factor) {
    const double time = odds_of(weight) * factor / early_factor(margin);
    return std::exp(-rate * std::min(time, std::exp2(-kPopOffset)));
  };
  return 1 - (share_beyond(std::exp(-margin)) - share_beyond(std::exp(margin)));
}

PopRule::PopRule(double weight, double margin) : gate_(true) {
  const double factor = early_factor(margin);
  const double surely_early = distance_covered(extreme_odds(weight, margin, -1) / factor);
  const double maybe_early = distance_covered(extreme_odds(weight, margin, 1) / factor);
  early_end_ = static_cast<std::uint64_t>(std::max(0.0, std::ceil(surely_early)));
  plain_begin_ = static_cast<std::uint64_t>(std::floor(maybe_early) + 1);
  assert(early_end_ <= plain_begin_ && plain_begin_ <= kDistanceEnd);
}

int PopRule::min_pop() const { return gate_ ? 0 : kMinPop; }

PopDistances PopRule::distances(int pop) const {
  assert(pop >= min_pop() && pop <= kMaxPop);
  if (gate_ && pop == 0) {
    return {range_of(kMinPop, 0, 0, kDistanceEnd), range_of(1, kEarlyDiscount, 0, early_end_)};
  }
  return {range_of(pop, pop, plain_begin_, kDistanceEnd),
          range_of(pop + kEarlyDiscount, pop + kEarlyDiscount, 0, early_end_)};
}

}  // namespace driftzip::race
