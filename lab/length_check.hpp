// The paper's length formula against the real coder, on an exact power law.
#pragma once

#include <cstddef>

namespace driftzip::lab {

/// Expected bits per token. Bucket names count at their entropy, as the formula leaves κ out.
struct LengthCheck {
  double formula;  ///< On the continuous power law.
  double entropy;  ///< Of the discrete one, where p(t) is proportional to t^-α, t = 1, 2...
  double discrete_formula;  ///< The formula's own terms, summed over the discrete law.
  double coder;  ///< The real coder with the theory's buckets, over many longform tables.
};

LengthCheck check_length_formula(double alpha, double mismatch, std::size_t vocabulary);

}  // namespace driftzip::lab
