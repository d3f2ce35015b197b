#include <gtest/gtest.h>
#include <hwy/highway.h>
#include <rapidcheck.h>

#include <numeric>

#include "coders/bucket/bucket.hpp"
#include "coders/race/rules.hpp"
#include "coders/side_stream.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

double bits_per_token(const CoderSpec& spec, const Message& message, int beam = kDefaultBeam) {
  return 8.0 * static_cast<double>(encode(spec, message, beam).size()) /
         static_cast<double>(message.tokens.size());
}

TEST(Race, ThresholdsFollowTheirFormula) {
  for (int k = race::kMinPop; k < race::kMaxPop; ++k) {
    EXPECT_EQ(race::kPopThresholds.at(k - race::kMinPop),
              std::ceil(-0x1p32 * std::expm1(-std::exp2(-k - 1.2))));
  }
}

TEST(Race, SlotsAreAPermutationWithAnInverse) {
  for (int bits = 1; bits <= 17; ++bits) {
    const race::Longforms longforms{race::key_of(bits, 12345), bits};
    for (Token token = 0; token < 1U << bits; ++token) {
      ASSERT_EQ(longforms.token_in(longforms.slot_of(token)), token);
    }
  }
}

TEST(Race, ShortcutsFindTheSameWinnerAndLeadAsVisitingEveryToken) {
  Random random(1);
  for (int trial = 0; trial < 200; ++trial) {
    const std::vector<float> row =
        row_of(make_logits(kShapes.at(trial % kShapes.size()), 5000, random));
    const std::string stream = noise(8, trial);
    const std::uint64_t stack = peek64(stream, 0);
    const race::Longforms longforms{race::key_of(fold(0, 0), static_cast<std::uint32_t>(stack)),
                                    13};
    std::vector<std::pair<double, Token>> times;
    for (Token y = 0; y < row.size(); ++y) {
      times.emplace_back(race::time_over((stack >> 32) ^ longforms.of(y)) / race::weight_of(row[y]),
                         y);
    }
    std::ranges::sort(times);
    const auto decoder = make_decoder({}, row.size(), stream);
    const Choices choices = decoder->decode(decoder->start(), row);
    ASSERT_GE(choices.count, 1U);
    for (std::size_t i = 0; i < choices.count; ++i)
      EXPECT_EQ(choices.items[i].token, times[i].second);
    EXPECT_NEAR(choices.items[0].lead, std::min(8.0, std::log(times[1].first / times[0].first)),
                1e-4);
  }
}

TEST(Race, CostsLittleMoreThanIdealAndLessThanTheOtherTolerantCoders) {
  Random random(2);
  const Message message = make_message(Shape::kPowerLaw, 2000, 1500, random, 1'000'000);
  EXPECT_LT(bits_per_token({Coder::kRace, 0.1}, message), message.ideal_bits() / 1500 + 0.30);
  for (const double margin : {0.04, 0.25, 2.41}) {
    const double race = bits_per_token({Coder::kRace, margin}, message);
    EXPECT_LT(race, bits_per_token({Coder::kBucket, margin}, message));
    EXPECT_LT(race, bits_per_token({Coder::kPmatic, margin}, message));
  }
}

TEST(Race, CodesTheLeastLikelyTokenAtTheLargestMargin) {
  const Message message{std::vector(200, Logits{0, -1000, -1, -2}), std::vector<Token>(200, 1)};
  const CoderSpec spec{Coder::kRace, max_margin(Coder::kRace)};
  EXPECT_TRUE(survives(spec, message, encode(spec, message), against_truth(4.99)));
}

TEST(Bucket, WritesThePapersCodewords) {
  const BucketTable table({Coder::kBucket, 2 * std::log(10.0 / 3)}, 4);
  EXPECT_EQ(table.buckets(), 33U);
  // Alone above 1/8, a token takes two bits: the bucket's 0, and its first bit negated.
  const Codeword alone = table.codeword(std::vector{0.997F, 0.001F, 0.001F, 0.001F}, 0);
  BitWriter out;
  alone.write(PrefixCode(), out);
  EXPECT_EQ(out.size(), 2U);
  EXPECT_EQ(byte_at(out.bytes(), 0) >> 6, (alone.longform >> 31) ^ 1);
  // With all four close, a rival shares ℓ - 1 bits, and the last bit is the one that the paper
  // lacks.
  const Codeword crowded = table.codeword(std::vector{0.3F, 0.3F, 0.3F, 0.1F}, 3);
  EXPECT_EQ(crowded.bucket, 1);
  EXPECT_EQ(crowded.shared, 1);
  EXPECT_EQ(table.codeword(std::vector{0.5F, 0.25F, 0.125F, 0.125F}, 2).bucket,
            1);  // Closed above.
}

TEST(Bucket, RefusesPartitionsThatAreNone) {
  for (const char* const partition :
       {"", "geometric", "geometric:1", "geometric:nan", "optimal:1", "edges:", "edges:0.5,0.5",
        "edges:1", "edges:0.5,", "edges:0"}) {
    EXPECT_EQ(error_of([&] { parse_buckets(partition, "unary", 1); }), ErrorCode::kInvalidOption)
        << partition;
  }
  EXPECT_EQ(error_of([] { parse_buckets("edges:0.5", "huffman:1,2,3", 1); }),
            ErrorCode::kInvalidOption);
  EXPECT_NEAR(parse_buckets("optimal", "unary", 2.408).ratio, 1 / 0.0922, 0.02);
}

TEST(Huffman, IsOptimalAndLimited) {
  using Counts = std::vector<std::uint64_t>;
  EXPECT_EQ(huffman_lengths(Counts{5, 0, 1, 2, 1}), (std::vector<std::uint8_t>{1, 0, 3, 2, 3}));
  Counts steep;
  for (int i = 0; i < 40; ++i) steep.push_back(std::uint64_t{1} << i);
  EXPECT_LE(std::ranges::max(huffman_lengths(steep)), kMaxCodeLength);
}

TEST(Pmatic, ASureTokenCostsWhatTheFormulaSays) {
  Logits sure(1024, 0);
  sure[7] = 40;
  const Message message{std::vector(400, sure), std::vector<Token>(400, 7)};
  // δ = 0.01 gives r = 0.1, and ℓ = 10.
  EXPECT_NEAR(bits_per_token({Coder::kPmatic, 0.04}, message), -10 * std::log2(0.9 * 0.9), 0.03);
}

void expect_exact_softmax(const Logits& logits) {
  const double top = std::ranges::max(logits);
  const auto weight = [&](double logit) { return std::exp(std::max(logit - top, -72.0)); };
  const double total =
      std::transform_reduce(logits.begin(), logits.end(), 0.0, std::plus(), weight);
  const std::vector<float> row = row_of(logits);
  for (std::size_t i = 0; i < row.size(); ++i) {
    ASSERT_NEAR(row[i] * total / weight(logits[i]), 1, 1e-5) << i;
  }
}

TEST(Softmax, IsAccurateOnEveryInstructionSet) {
  Random random(7);
  const Message message = make_message(Shape::kPowerLaw, 1003, 50, random);
  const std::string stream = encode({}, message);
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    expect_exact_softmax(make_logits(Shape::kWild, 1003, random));
    // The largest logit comes last, and long after some that lie under the floor.
    Logits rising = make_logits(Shape::kPowerLaw, 5003, random);
    for (std::size_t i = 0; i < rising.size(); ++i) rising[i] += static_cast<float>(i) / 32;
    expect_exact_softmax(rising);
    std::fill_n(rising.begin(), 1500, -INFINITY);
    expect_exact_softmax(rising);
    EXPECT_TRUE(survives({}, message, stream, against_truth(0.249)));
    EXPECT_TRUE(survives({}, message, encode({}, message), against_truth(0.249)));
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(Softmax, WithEightSumsGivesTheBitsOfAvx2OnWiderVectors) {
  if (!simd::has_wide_vectors()) GTEST_SKIP() << "this CPU has no AVX-512";
  Random random(8);
  int moved = 0;
  for (std::size_t size = 1000; size < 50000; size += 2501) {
    const Logits logits = make_logits(Shape::kPowerLaw, size, random);
    const auto row_on = [&](std::int64_t target, simd::SoftmaxOrder sums) {
      hwy::SetSupportedTargetsForTest(target);
      std::vector<float> row(size);
      EXPECT_TRUE(simd::softmax(logits, row, sums));
      return row;
    };
    const std::vector<float> expected = row_on(HWY_AVX2, simd::SoftmaxOrder::kNative);
    moved += row_on(0, simd::SoftmaxOrder::kNative) == expected ? 0 : 1;
    EXPECT_EQ(row_on(0, simd::SoftmaxOrder::kAvx2), expected);
  }
  EXPECT_GT(moved, 0);
}

TEST(Softmax, RefusesWhatIsNotANumberAnywhere) {
  std::vector<float> row(1100);
  for (std::size_t at = 0; at < row.size(); ++at) {
    for (const float value : {NAN, INFINITY, -INFINITY}) {
      Logits logits(row.size());
      logits[at] = value;
      EXPECT_EQ(simd::softmax(logits, row), value < 0);
    }
  }
  EXPECT_FALSE(simd::softmax(Logits(row.size(), -INFINITY), row));
}

TEST(SideStream, GivesBackWhatWasWritten) {
  EXPECT_TRUE(rc::check([](const std::vector<std::pair<std::uint16_t, bool>>& values) {
    SideWriter writer;
    BitModel written(4000, 1);
    for (const auto& [number, bit] : values) {
      writer.number(number);
      writer.bit(bit, written);
    }
    const std::string bytes = writer.finish();
    RC_ASSERT(8.0 * static_cast<double>(bytes.size()) <= writer.cost_in_bits() + 9);
    SideReader reader(bytes);
    BitModel read(4000, 1);
    for (const auto& [number, bit] : values) {
      RC_ASSERT(reader.number(UINT16_MAX) == number);
      RC_ASSERT(reader.bit(read) == bit);
    }
  }));
}

}  // namespace
}  // namespace driftzip::test
