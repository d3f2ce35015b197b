// How the bucket coder divides probabilities, and how it names the parts.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace driftzip {

inline constexpr std::size_t kMaxBuckets = 255;
/// No edge lies below this: the paper's last one, 8^-32.
inline constexpr float kLowestEdge = 0x1p-96F;

struct BucketSpec {
  enum class Code { kUnary, kHuffmanInFrame, kHuffmanInStream };

  /// Each edge is this many times the next. Ignored if `listed_edges` has any.
  float ratio = 8;
  std::vector<float> listed_edges;  ///< Falling, below 1.
  Code code = Code::kUnary;
  std::vector<std::uint8_t> code_lengths;  ///< For kHuffmanInFrame: one for each bucket.

  /// The inner edges. Bucket k holds (edges[k], edges[k - 1]]; the first and last are open-ended.
  [[nodiscard]] std::vector<float> edges() const;

  /// Whether the fields are in range and describe a code that can be decoded.
  [[nodiscard]] bool valid() const;

  bool operator==(const BucketSpec&) const = default;
};

/// Reads the forms that Options::buckets and Options::bucket_code document. Throws kInvalidOption.
BucketSpec parse_buckets(std::string_view partition, std::string_view code, double margin);

}  // namespace driftzip
