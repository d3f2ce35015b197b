#include "bucket_tuning.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <set>

#include "base/parallel.hpp"
#include "coders/bucket/bucket.hpp"
#include "coders/longform_table.hpp"
#include "measures.hpp"

namespace driftzip::lab {
namespace {

/// The edges to choose from, falling from above 1 to 0: dense at the head, where tokens are.
const std::vector<float>& grid() {
  static const std::vector<float> edges = [] {
    std::vector<float> all = {2};
    for (int halves = 1; halves <= 48; halves += halves < 16 ? 1 : 2) {
      all.push_back(std::exp2(-0.5F * static_cast<float>(halves)));
    }
    all.push_back(0);
    return all;
  }();
  return edges;
}

/// For each grid edge, the longest prefix that a rival within its reach shares with the token.
std::vector<int> shared_by_edge(Row row, Token token, std::span<const std::uint32_t> longforms,
                                double reach) {
  const int bits = longform_bits(row.size());
  const float own = row[token];
  std::vector<float> least_above(bits, std::numeric_limits<float>::infinity());
  std::vector<float> most_below(bits, 0);
  for (Token rival = 0; rival < row.size(); ++rival) {
    if (rival == token) continue;
    const std::size_t shared = bits - std::bit_width(longforms[rival] ^ longforms[token]);
    if (row[rival] >= own) {
      least_above[shared] = std::min(least_above[shared], row[rival]);
    } else {
      most_below[shared] = std::max(most_below[shared], row[rival]);
    }
  }
  std::vector<int> longest;
  for (const float edge : grid()) {
    int shared = bits - 1;
    while (shared >= 0 && !(edge >= own ? least_above[shared] <= edge * reach
                                        : most_below[shared] > edge / reach)) {
      --shared;
    }
    longest.push_back(shared);
  }
  return longest;
}

constexpr std::array<const char*, 2> kNamedPartitions = {"paper", "optimal"};

struct BucketCosts {
  std::vector<std::uint64_t> counts;
  double prefix_bits = 0;
};

BucketCosts costs_of_named(const Tally& tally, const char* name) {
  BucketCosts costs{.prefix_bits = tally.get("named_bits", name)};
  const BucketSpec spec = parse_buckets(name, "unary", paper_spec(kHeadlineQ, 0).margin);
  for (std::size_t bucket = 0; bucket <= spec.edges().size(); ++bucket) {
    costs.counts.push_back(static_cast<std::uint64_t>(tally.get("named_count", name, bucket)));
  }
  return costs;
}

BucketCosts costs_of_cuts(const Tally& tally, const std::vector<std::size_t>& cuts) {
  BucketCosts costs;
  for (std::size_t i = 0; i + 1 < cuts.size(); ++i) {
    costs.counts.push_back(
        static_cast<std::uint64_t>(tally.get("span_count", cuts[i], cuts[i + 1])));
    costs.prefix_bits += tally.get("span_bits", cuts[i], cuts[i + 1]);
  }
  return costs;
}

/// With the Huffman code of its own counts. Entropy would mislead: the code's loss κ differs
/// between partitions by more than all else that tuning can gain.
double total_bits(const Tally& tally, const std::vector<std::size_t>& cuts) {
  const BucketCosts costs = costs_of_cuts(tally, cuts);
  const std::vector<std::uint8_t> lengths = huffman_lengths(costs.counts);
  return std::inner_product(costs.counts.begin(), costs.counts.end(), lengths.begin(),
                            costs.prefix_bits);
}

/// Adds, drops or moves one edge at a time, for as long as that helps.
std::vector<std::size_t> climb(const Tally& tally, std::vector<std::size_t> cuts) {
  const std::size_t last = grid().size() - 1;
  for (std::vector<std::size_t> before; before != cuts;) {
    before = cuts;
    for (std::size_t dropped = 0; dropped < last; ++dropped) {
      for (std::size_t added = 0; added < last; ++added) {
        std::set<std::size_t> edges(cuts.begin(), cuts.end());
        edges.erase(dropped);
        edges.insert({0, added});
        const std::vector<std::size_t> trial(edges.begin(), edges.end());
        if (total_bits(tally, trial) < total_bits(tally, cuts)) cuts = trial;
      }
    }
  }
  return cuts;
}

/// The best climb from evenly spaced edges.
std::vector<std::size_t> best_cuts(const Tally& tally) {
  std::vector<std::size_t> best;
  for (std::size_t spacing = 2; spacing <= 8; ++spacing) {
    std::vector<std::size_t> cuts;
    for (std::size_t edge = 0; edge + 1 < grid().size(); edge += spacing) cuts.push_back(edge);
    cuts.push_back(grid().size() - 1);
    cuts = climb(tally, cuts);
    if (best.empty() || total_bits(tally, cuts) < total_bits(tally, best)) best = cuts;
  }
  return best;
}

/// Prices a partition just as driftzip would code it with the flags returned.
TunedBuckets price(const std::string& name, const std::string& partition, bool huffman,
                   const BucketCosts& fitted, const BucketCosts& held_out, double tokens) {
  std::vector<std::uint64_t> counts = fitted.counts;
  while (counts.size() > 1 && counts.back() == 0) counts.pop_back();
  const std::string code = huffman ? fmt::format("huffman:{}", fmt::join(counts, ",")) : "unary";
  const BucketSpec spec = parse_buckets(partition, code, paper_spec(kHeadlineQ, 0).margin);
  double bits = held_out.prefix_bits;
  for (std::size_t bucket = 0; bucket < held_out.counts.size(); ++bucket) {
    bits += static_cast<double>(held_out.counts[bucket] *
                                (huffman ? spec.code_lengths[bucket] : bucket + 1));
  }
  return {name + (huffman ? " + Huffman" : " + unary"), bits / tokens,
          fmt::format("--buckets {} --bucket-code {}", partition, code)};
}

}  // namespace

void measure_partitions(const Piece& piece, Tally& tally) {
  CoderSpec spec = paper_spec(kHeadlineQ, 0);
  for (const char* const name : kNamedPartitions) {
    spec.buckets = parse_buckets(name, "unary", spec.margin);
    const BucketTable table(spec, piece.vocabulary);
    for (std::size_t i = 0; i < piece.tokens.size(); ++i) {
      const Codeword word = table.codeword(piece.encoder_row(i), piece.tokens[i]);
      ++tally.at("named_count", name, word.bucket);
      tally.at("named_bits", name) += word.shared + 2;
    }
  }

  const std::vector<std::uint32_t> longforms = shuffled_longforms(piece.vocabulary, 0);
  std::vector<std::vector<int>> shared(piece.tokens.size());
  parallel_for(shared.size(), piece.threads, [&](std::size_t i) {
    shared[i] =
        shared_by_edge(piece.encoder_row(i), piece.tokens[i], longforms, std::exp(spec.margin));
  });
  for (std::size_t low = 1; low < grid().size(); ++low) {
    for (std::size_t high = 0; high < low; ++high) {
      double& count = tally.at("span_count", high, low);
      double& bits = tally.at("span_bits", high, low);
      for (std::size_t i = 0; i < shared.size(); ++i) {
        const float own = piece.encoder_row(i)[piece.tokens[i]];
        if (own > grid()[high] || own <= grid()[low]) continue;
        ++count;
        bits += std::max(shared[i][high], shared[i][low]) + 2;
      }
    }
  }
}

std::vector<TunedBuckets> tune_buckets(const Tally& fitted_on, const Tally& held_out) {
  std::vector<TunedBuckets> results;
  const double tokens = held_out.get("tokens");
  for (const char* const name : kNamedPartitions) {
    for (const bool huffman : {false, true}) {
      results.push_back(price(name, name, huffman, costs_of_named(fitted_on, name),
                              costs_of_named(held_out, name), tokens));
    }
  }
  const std::vector<std::size_t> cuts = best_cuts(fitted_on);
  std::vector<float> edges;
  for (std::size_t i = 1; i + 1 < cuts.size(); ++i) edges.push_back(grid()[cuts[i]]);
  if (edges.empty()) return results;
  results.push_back(price("tuned", fmt::format("edges:{:.4g}", fmt::join(edges, ",")), true,
                          costs_of_cuts(fitted_on, cuts), costs_of_cuts(held_out, cuts), tokens));
  return results;
}

}  // namespace driftzip::lab
