// Hu and Tang's coder (arXiv 2601.17684). A token is the name of its probability's bucket, the
// shortest prefix of its longform that no token near that bucket shares, and one wrong bit.
#pragma once

#include <optional>
#include <vector>

#include "coders/bucket/prefix_code.hpp"
#include "coders/coder.hpp"

namespace driftzip {

/// What the bucket coder writes for one token.
struct Codeword {
  std::uint32_t longform = 0;  ///< Left-aligned.
  std::uint8_t bucket = 0;
  /// The paper's m: the longest prefix shared with a rival, or -1 if there is no rival.
  std::int8_t shared = -1;

  void write(const PrefixCode& code, BitWriter& out) const;
};

/// The buckets and longforms of one CoderSpec.
class BucketTable {
 public:
  BucketTable(const CoderSpec& spec, std::size_t vocabulary);

  [[nodiscard]] std::size_t buckets() const { return edges_.size() + 1; }
  [[nodiscard]] Codeword codeword(Row row, Token token) const;

  /// Reads the token whose bucket name starts at `position`, and moves past its codeword.
  std::optional<Token> read(const PrefixCode& code, std::string_view stream,
                            std::uint64_t& position, Row row) const;

 private:
  /// The least XOR of `target` with a longform in the bucket widened by `factor`.
  [[nodiscard]] std::uint32_t nearest(Row row, std::size_t bucket, double factor,
                                      std::uint32_t target, bool skip_exact) const;

  int bits_;
  double mismatch_;
  std::vector<float> edges_;
  std::vector<std::uint32_t> longforms_;  ///< ℓ + 1 bits each, left-aligned.
  std::vector<Token> owners_;             ///< By a longform's first ℓ bits.
};

std::unique_ptr<Encoder> make_bucket_encoder(const CoderSpec& spec, std::size_t vocabulary,
                                             std::span<const Token> tokens);

std::unique_ptr<Decoder> make_bucket_decoder(const CoderSpec& spec, std::size_t vocabulary,
                                             std::string_view stream);

}  // namespace driftzip
