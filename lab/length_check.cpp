#include "length_check.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "base/simd.hpp"
#include "coders/bucket/bucket.hpp"
#include "coders/bucket/bucket_theory.hpp"

namespace driftzip::lab {

LengthCheck check_length_formula(double alpha, double mismatch, std::size_t vocabulary) {
  constexpr std::uint32_t kTables = 64;
  std::vector<float> row(vocabulary);
  for (std::size_t i = 0; i < vocabulary; ++i) {
    row[i] = static_cast<float>(-alpha * std::log(static_cast<double>(i + 1)));
  }
  if (!simd::softmax(row, row)) return {};

  CoderSpec spec{Coder::kBucket, 2 * std::log(mismatch)};
  spec.buckets = parse_buckets("optimal:" + std::to_string(alpha), "unary", spec.margin);
  LengthCheck check{.formula = bucket_theory(alpha, mismatch).expected_bits};
  std::vector<double> bucket_mass(kMaxBuckets);
  // Each token of the head stands for itself, and one of the tail for a few per cent of its rank.
  for (spec.seed = 0; spec.seed < kTables; ++spec.seed) {
    const BucketTable table(spec, vocabulary);
    for (std::size_t first = 0, end = 0; first < vocabulary; first = end) {
      end = std::min(vocabulary, first + first / 32 + 1);
      double mass = 0;
      for (std::size_t i = first; i < end; ++i) mass += row[i] / static_cast<double>(kTables);
      const Codeword word = table.codeword(row, static_cast<Token>((first + end) / 2));
      bucket_mass[word.bucket] += mass;
      check.coder += mass * (word.shared + 2);
    }
  }

  const std::vector<float> edges = spec.buckets.edges();
  for (std::size_t bucket = 0; bucket <= edges.size(); ++bucket) {
    const double mass = bucket_mass[bucket];
    if (mass == 0) continue;
    const double low = bucket < edges.size() ? edges[bucket] / mismatch / mismatch : 0;
    const double high = bucket > 0 ? edges[bucket - 1] * mismatch * mismatch : 2;
    const auto inside = std::ranges::count_if(row, [&](float p) { return p > low && p <= high; });
    check.coder -= mass * std::log2(mass);
    check.discrete_formula +=
        mass * (2 + longest_prefix_excess(0x1p30) + std::log2(static_cast<double>(inside) / mass));
  }
  for (const float p : row) check.entropy -= p * std::log2(p);
  return check;
}

}  // namespace driftzip::lab
