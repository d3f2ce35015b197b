#include "predict/mixer.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/simd.hpp"

namespace driftzip {
namespace {

/// Scaling by less than the inverse of this can take a row's least values out of the normal floats.
/// Version 1's additions never come to so much.
constexpr double kLargeTotal = 1024;

double cost_of_change(const Gains& gains, const Gains& previous) {
  SideWriter side;
  write_gains(gains, previous, side);
  return side.cost_in_bits();
}

}  // namespace

void write_gains(const Gains& gains, const Gains& previous, SideWriter& side) {
  side.flag(gains != previous);
  if (gains == previous) return;
  for (std::size_t group = 0; group < Gains::kGroups; ++group) {
    const bool changed = gains.grades[group] != previous.grades[group];
    side.flag(changed);
    if (changed) side.bits(gains.grades[group], Gains::kGradeBits);
  }
}

Gains read_gains(const Gains& previous, SideReader& side) {
  Gains gains = previous;
  if (!side.flag()) return gains;
  for (std::uint8_t& grade : gains.grades) {
    if (side.flag()) grade = static_cast<std::uint8_t>(side.bits(Gains::kGradeBits));
  }
  return gains;
}

void mix(std::span<const Addition> additions, const Gains& gains, std::span<float> row) {
  if (gains == Gains::off()) return;
  double total = 1;
  for (const Addition& addition : additions) {
    const float added = Gains::kValues[gains.grades[addition.group]] * addition.amount;
    row[addition.token] += added;
    total += added;
  }
  simd::scale(row, static_cast<float>(1 / total));
  if (total < kLargeTotal) return;
  for (float& value : row) value = std::max(value, std::numeric_limits<float>::min());
}

MixSample::MixSample(std::span<const Addition> additions, Row row, Token token)
    : probability(row[token]) {
  for (const Addition& addition : additions) {
    added_to_all[addition.group] += addition.amount;
    if (addition.token == token) added_to_token[addition.group] += addition.amount;
  }
}

double mixed_cost(std::span<const MixSample> samples, const Gains& gains) {
  double bits = 0;
  for (const MixSample& sample : samples) {
    float token = sample.probability;
    float all = 1;
    for (std::size_t group = 0; group < Gains::kGroups; ++group) {
      token += Gains::kValues[gains.grades[group]] * sample.added_to_token[group];
      all += Gains::kValues[gains.grades[group]] * sample.added_to_all[group];
    }
    bits -= std::log2(token / all);
  }
  return bits;
}

Gains fit_gains(std::span<const MixSample> samples, const Gains& previous) {
  Gains best = previous;
  double best_cost = mixed_cost(samples, best) + cost_of_change(best, previous);
  const auto consider = [&](const Gains& gains) {
    const double cost = mixed_cost(samples, gains) + cost_of_change(gains, previous);
    if (cost >= best_cost) return;
    best = gains;
    best_cost = cost;
  };
  // Groups overlap, so one alone may never pay for a change where all together would.
  for (std::size_t grade = 0; grade < Gains::kValues.size(); ++grade) {
    Gains even;
    even.grades.fill(static_cast<std::uint8_t>(grade));
    consider(even);
  }
  for (int pass = 0; pass < 2; ++pass) {
    for (std::size_t group = 0; group < Gains::kGroups; ++group) {
      for (std::size_t grade = 0; grade < Gains::kValues.size(); ++grade) {
        Gains gains = best;
        gains.grades[group] = static_cast<std::uint8_t>(grade);
        consider(gains);
      }
    }
  }
  return best;
}

}  // namespace driftzip
