#include "coders/bucket/bucket_theory.hpp"

#include <cmath>
#include <numbers>

namespace driftzip {

double longest_prefix_excess(double rivals) {
  double mean = 0;
  for (int length = 1; length < 200; ++length) {
    mean -= std::expm1(rivals * std::log1p(-std::ldexp(1.0, -length)));
  }
  return mean - std::log2(rivals);
}

BucketTheory bucket_theory(double alpha, double mismatch) {
  const double c_star = std::pow(mismatch, 1 / alpha);
  const auto zeta_at = [&](double log_ratio) {
    const double ratio = std::exp(log_ratio);
    const double mass = -std::expm1((1 - alpha) * log_ratio);
    return alpha * (1 - mass) * std::log2(ratio) / mass +
           std::log2((ratio - std::pow(c_star, -4)) / mass);
  };
  // Ternary search: the function has one minimum. At c = 1 it lies at a ratio of 1, where
  // buckets vanish, so the search starts just above.
  double low = 1e-3;
  double high = 20;
  for (int i = 0; i < 200; ++i) {
    const double third = (high - low) / 3;
    if (zeta_at(low + third) < zeta_at(high - third)) {
      high -= third;
    } else {
      low += third;
    }
  }
  const double mean_log_rank = alpha / ((alpha - 1) * std::numbers::ln2);
  const double entropy = mean_log_rank - std::log2(alpha - 1);
  const double zeta = zeta_at(low);
  return {.c_star = c_star,
          .gamma_star = std::exp(low),
          .gamma = std::exp(-alpha * low),
          .zeta = zeta,
          .entropy = entropy,
          .expected_bits = 2 + longest_prefix_excess(0x1p30) + 2 * std::log2(c_star) +
                           std::log2(alpha - 1) + entropy - mean_log_rank + zeta};
}

}  // namespace driftzip
