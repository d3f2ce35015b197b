#include "coders/bucket/buckets.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include "base/numbers.hpp"
#include "coders/bucket/bucket_theory.hpp"
#include "coders/bucket/prefix_code.hpp"
#include "driftzip/error.hpp"

namespace driftzip {
namespace {

/// The numbers in "NAME:1,2,3". None if `text` has another name or form.
template <class Number>
std::vector<Number> numbers_after(std::string_view name, std::string_view text) {
  if (!text.starts_with(name) || !text.substr(name.size()).starts_with(':')) return {};
  std::vector<Number> numbers;
  for (text.remove_prefix(name.size()); !text.empty();) {
    const std::string_view digits = text.substr(1, text.find(',', 1) - 1);
    const std::optional<Number> number = read_number<Number>(digits);
    if (!number) return {};
    numbers.push_back(*number);
    text.remove_prefix(1 + digits.size());
  }
  return numbers;
}

BucketSpec parse_partition(std::string_view text, double margin) {
  BucketSpec spec;
  const auto ratio = numbers_after<float>("geometric", text);
  const auto alpha =
      text == "optimal" ? std::vector{kPaperAlpha} : numbers_after<double>("optimal", text);
  spec.listed_edges = numbers_after<float>("edges", text);
  std::ranges::sort(spec.listed_edges, [](float a, float b) { return std::isgreater(a, b); });
  if (ratio.size() == 1) {
    spec.ratio = ratio[0];
  } else if (alpha.size() == 1 && alpha[0] > 1) {
    spec.ratio = static_cast<float>(1 / bucket_theory(alpha[0], std::exp(margin / 2)).gamma);
  } else if (text != "paper" && spec.listed_edges.empty()) {
    spec.ratio = 0;
  }
  if (!spec.valid()) {
    throw Error(ErrorCode::kInvalidOption,
                "cannot use the buckets '" + std::string(text) +
                    "'; give paper, geometric:RATIO or optimal[:ALPHA] with a number above 1, or "
                    "edges:P1,P2,... with up to 254 different probabilities between 2^-96 and 1");
  }
  return spec;
}

}  // namespace

std::vector<float> BucketSpec::edges() const {
  if (!listed_edges.empty()) return listed_edges;
  std::vector<float> result;
  float edge = 1 / ratio;
  while (edge >= kLowestEdge && result.size() + 1 < kMaxBuckets) {
    result.push_back(edge);
    edge /= ratio;
  }
  return result;
}

bool BucketSpec::valid() const {
  if (!(ratio > 1 && ratio < 0x1p96F) || listed_edges.size() >= kMaxBuckets) return false;
  float above = 1;
  for (const float edge : listed_edges) {
    if (!(edge < above && edge >= kLowestEdge)) return false;
    above = edge;
  }
  if (code != Code::kHuffmanInFrame) return code_lengths.empty();
  double kraft_sum = 0;
  for (const int length : code_lengths) kraft_sum += std::ldexp(1.0, -length);
  return code_lengths.size() == edges().size() + 1 && kraft_sum <= 1;
}

BucketSpec parse_buckets(std::string_view partition, std::string_view code, double margin) {
  BucketSpec spec = parse_partition(partition, margin);
  if (code == "unary") return spec;
  if (code == "huffman") {
    spec.code = BucketSpec::Code::kHuffmanInStream;
    return spec;
  }
  const auto listed = numbers_after<std::uint32_t>("huffman", code);
  const std::size_t buckets = spec.edges().size() + 1;
  if (listed.empty() || listed.size() > buckets) {
    throw Error(ErrorCode::kInvalidOption,
                "cannot use the bucket code '" + std::string(code) +
                    "'; give unary, huffman, or huffman:N1,N2,... with up to " +
                    std::to_string(buckets) + " counts, the likeliest tokens' bucket first");
  }
  // Any bucket can occur, so each needs a code; scaling keeps the uncounted ones from crowding.
  std::vector<std::uint64_t> counts(buckets, 1);
  for (std::size_t i = 0; i < listed.size(); ++i) counts[i] += listed[i] * kMaxBuckets;
  spec.code = BucketSpec::Code::kHuffmanInFrame;
  spec.code_lengths = huffman_lengths(counts);
  return spec;
}

}  // namespace driftzip
