// Hu and Tang's analysis of the bucket coder on a continuous power law.
#pragma once

namespace driftzip {

/// The exponent that the paper measured on Llama 3.1.
inline constexpr double kPaperAlpha = 1.804;

struct BucketTheory {
  double c_star;         ///< The mismatch factor, in ranks.
  double gamma_star;     ///< The best ratio of a bucket's last rank to its first.
  double gamma;          ///< The same ratio, in probabilities.
  double zeta;           ///< The minimum that gamma_star attains.
  double entropy;        ///< The power law's differential entropy, in bits.
  double expected_bits;  ///< Per token, without the Huffman code's loss κ.
};

/// Needs alpha > 1 and mismatch >= 1.
BucketTheory bucket_theory(double alpha, double mismatch);

/// The mean longest prefix that a random string shares with `rivals` others, less log2(rivals).
/// It tends to 0.33275.
double longest_prefix_excess(double rivals);

}  // namespace driftzip
