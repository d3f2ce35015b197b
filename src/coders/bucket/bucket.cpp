// The decoder's probabilities are within a factor c of the encoder's. So it looks for the token in
// the named bucket widened by c, and takes the one whose longform matches the stream the longest.
// Whatever it finds there lies, for the encoder, in the bucket widened by c squared. The encoder
// therefore writes enough of the longform to beat every token in that wider range.
#include "coders/bucket/bucket.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "base/simd.hpp"
#include "coders/longform_table.hpp"

namespace driftzip {
namespace {

/// Each widening by c takes this much more, so that rounding at an edge cannot break the proof.
constexpr double kRoundingSlack = 1.0001;

class BucketEncoder final : public Encoder {
 public:
  BucketEncoder(const CoderSpec& spec, std::size_t vocabulary, std::span<const Token> tokens)
      : table_(spec, vocabulary), spec_(spec.buckets), tokens_(tokens), words_(tokens.size()) {}

  void prepare(std::size_t index, Row row) override {
    words_[index] = table_.codeword(row, tokens_[index]);
  }

  std::optional<std::string> finish() override {
    BitWriter out;
    const bool own_code = spec_.code == BucketSpec::Code::kHuffmanInStream;
    const PrefixCode code(own_code ? write_own_code(out) : spec_.code_lengths);
    for (const Codeword& word : words_) word.write(code, out);
    return without_trailing_zeros(out.bytes());
  }

 private:
  std::vector<std::uint8_t> write_own_code(BitWriter& out) const {
    std::vector<std::uint64_t> counts;
    for (const Codeword& word : words_) {
      counts.resize(std::max<std::size_t>(counts.size(), word.bucket + 1));
      ++counts[word.bucket];
    }
    std::vector<std::uint8_t> lengths = huffman_lengths(counts);
    out.put(lengths.size(), 8);
    for (const std::uint8_t length : lengths) out.put(length, 4);
    return lengths;
  }

  BucketTable table_;
  BucketSpec spec_;
  std::span<const Token> tokens_;
  std::vector<Codeword> words_;
};

class BucketDecoder final : public Decoder {
 public:
  BucketDecoder(const CoderSpec& spec, std::size_t vocabulary, std::string_view stream)
      : table_(spec, vocabulary), stream_(stream), code_(spec.buckets.code_lengths) {
    if (spec.buckets.code != BucketSpec::Code::kHuffmanInStream) return;
    std::vector<std::uint8_t> lengths(byte_at(stream, 0));
    first_bit_ = 8;
    for (std::uint8_t& length : lengths) {
      length = static_cast<std::uint8_t>(peek64(stream, first_bit_) >> 60);
      first_bit_ += 4;
    }
    code_ = PrefixCode(std::move(lengths));
  }

  [[nodiscard]] Cursor start() const override { return {.position = first_bit_}; }

  [[nodiscard]] Choices decode(const Cursor& at, Row row) const override {
    Cursor next = at;
    const std::optional<Token> token = table_.read(code_, stream_, next.position, row);
    return token ? Choices::only(*token, next) : Choices{};
  }

 private:
  BucketTable table_;
  std::string_view stream_;
  PrefixCode code_;
  std::uint64_t first_bit_ = 0;
};

}  // namespace

void Codeword::write(const PrefixCode& code, BitWriter& out) const {
  code.write(bucket, out);
  // The prefix that no rival shares, then the longform's next bit negated, which marks the end.
  const int length = shared + 2;
  assert(length >= 1 && length <= 32);
  out.put((longform >> (32 - length)) ^ 1U, length);
}

BucketTable::BucketTable(const CoderSpec& spec, std::size_t vocabulary)
    : bits_(longform_bits(vocabulary)),
      mismatch_(std::exp(spec.margin / 2) * kRoundingSlack),
      edges_(spec.buckets.edges()),
      longforms_(shuffled_longforms(vocabulary, spec.seed)),
      owners_(std::size_t{1} << bits_) {
  // The paper's bit B[m+2] is missing when a rival shares all but the last of ℓ bits, so each
  // longform gets one more.
  for (Token token = 0; token < vocabulary; ++token) {
    owners_[longforms_[token]] = token;
    const auto spare = static_cast<std::uint32_t>(fold(spec.seed, token) & 1);
    longforms_[token] = (longforms_[token] << 1 | spare) << (31 - bits_);
  }
}

std::uint32_t BucketTable::nearest(Row row, std::size_t bucket, double factor, std::uint32_t target,
                                   bool skip_exact) const {
  const auto low = static_cast<float>(bucket < edges_.size() ? edges_[bucket] / factor : 0);
  const auto high = static_cast<float>(bucket > 0 ? edges_[bucket - 1] * factor : HUGE_VAL);
  return simd::nearest_longform(row, longforms_, low, high, target, skip_exact);
}

Codeword BucketTable::codeword(Row row, Token token) const {
  const auto bucket = static_cast<std::uint8_t>(
      std::ranges::partition_point(edges_, [&](float edge) { return row[token] <= edge; }) -
      edges_.begin());
  const std::uint32_t longform = longforms_[token];
  const std::uint32_t closest = nearest(row, bucket, mismatch_ * mismatch_, longform, true);
  const int shared = closest == UINT32_MAX ? -1 : std::countl_zero(closest);
  return {longform, bucket, static_cast<std::int8_t>(shared)};
}

std::optional<Token> BucketTable::read(const PrefixCode& code, std::string_view stream,
                                       std::uint64_t& position, Row row) const {
  const std::optional<std::size_t> bucket = code.read(stream, position, buckets());
  if (!bucket) return std::nullopt;
  const auto ahead = static_cast<std::uint32_t>(peek64(stream, position) >> (63 - bits_))
                     << (31 - bits_);
  const std::uint32_t closest = nearest(row, *bucket, mismatch_, ahead, false);
  // A codeword always ends in a bit that differs from the longform.
  if (closest == UINT32_MAX || closest == 0) return std::nullopt;
  position += std::countl_zero(closest) + 1;
  return owners_[(closest ^ ahead) >> (32 - bits_)];
}

std::unique_ptr<Encoder> make_bucket_encoder(const CoderSpec& spec, std::size_t vocabulary,
                                             std::span<const Token> tokens) {
  return std::make_unique<BucketEncoder>(spec, vocabulary, tokens);
}

std::unique_ptr<Decoder> make_bucket_decoder(const CoderSpec& spec, std::size_t vocabulary,
                                             std::string_view stream) {
  return std::make_unique<BucketDecoder>(spec, vocabulary, stream);
}

}  // namespace driftzip
