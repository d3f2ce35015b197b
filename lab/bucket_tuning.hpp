// The paper's future work: buckets fitted to a model's real distributions, at q = 0.3.
#pragma once

#include <string>
#include <vector>

#include "piece.hpp"
#include "tally.hpp"

namespace driftzip::lab {

/// Records what every bucket that could be chosen would cost on this piece.
void measure_partitions(const Piece& piece, Tally& tally);

struct TunedBuckets {
  std::string name;
  double bits_per_token;  ///< On the held-out texts.
  std::string flags;      ///< For driftzip.
};

/// Fits edges and Huffman codes on one set of texts and prices them on another.
std::vector<TunedBuckets> tune_buckets(const Tally& fitted_on, const Tally& held_out);

}  // namespace driftzip::lab
