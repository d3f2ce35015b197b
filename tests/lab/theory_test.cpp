#include <gtest/gtest.h>

#include "bucket_tuning.hpp"
#include "coders/bucket/bucket_theory.hpp"
#include "length_check.hpp"
#include "measures.hpp"
#include "support/rows.hpp"

namespace driftzip::test {
namespace {

TEST(Theory, GivesThePapersNumbers) {
  const BucketTheory theory = bucket_theory(1.804, 10.0 / 3);
  EXPECT_NEAR(theory.c_star, 1.949, 5e-4);
  EXPECT_NEAR(theory.gamma_star, 3.748, 5e-4);
  EXPECT_NEAR(theory.gamma, 0.0922, 5e-5);
  EXPECT_NEAR(theory.zeta, 4.308, 5e-4);
  EXPECT_NEAR(theory.entropy, 3.552, 5e-4);
  EXPECT_NEAR(theory.expected_bits, 8.566, 5e-4);
}

TEST(Theory, LongestPrefixConstantBySeriesAndBySimulation) {
  for (const double rivals : {0x1p30, 0x1.4p30, 0x1.cp30}) {
    EXPECT_NEAR(longest_prefix_excess(rivals), 0.33275, 1e-5);
  }
  constexpr int kTrials = 40'000;
  Random random(1);
  double total = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    std::uint64_t nearest = UINT64_MAX;
    for (int rival = 0; rival < 512; ++rival) nearest = std::min(nearest, random.next());
    total += std::countl_zero(nearest);
  }
  EXPECT_NEAR(total / kTrials - 9, 0.33275, 0.03);  // Three standard errors.
}

TEST(Theory, TheFormulaOverestimatesTheCoderBecauseItIsContinuous) {
  const lab::LengthCheck check = lab::check_length_formula(1.804, 10.0 / 3, 50'257);
  EXPECT_GT(check.formula - check.coder, 0.5);
  EXPECT_NEAR(check.discrete_formula, check.coder, 0.25);
}

class MadeUpPiece : public testing::Test {
 protected:
  lab::Piece piece_of(const Message& message) {
    for (const Logits& logits : message.logits) {
      for (const float p : row_of(logits)) rows_.push_back(p);
    }
    return {message.tokens, message.logits[0].size(), rows_, rows_};
  }

 private:
  std::vector<float> rows_;
};

TEST_F(MadeUpPiece, FitsAnExactPowerLaw) {
  Logits logits;
  for (int rank = 2000; rank > 0; --rank)
    logits.push_back(static_cast<float>(-1.7 * std::log(rank)));
  const Message message{{logits}, {0}};
  lab::Tally tally;
  lab::measure_ranks(piece_of(message), tally);
  EXPECT_NEAR(tally.get("alpha_sum"), 1.7, 1e-4);
  EXPECT_NEAR(tally.get("r2_sum"), 1, 1e-6);
}

TEST_F(MadeUpPiece, TunedBucketsCostWhatTheRealCoderWrites) {
  Random random(2);
  const Message message = make_message(Shape::kPowerLaw, 1000, 2000, random);
  const lab::Piece piece = piece_of(message);
  lab::Tally tally;
  tally.at("tokens") = 2000;
  lab::measure_partitions(piece, tally);
  const std::vector<lab::TunedBuckets> results = lab::tune_buckets(tally, tally);
  ASSERT_EQ(results.size(), 5U);
  for (const lab::TunedBuckets& tuned : results) {
    std::istringstream flags(tuned.flags);
    std::array<std::string, 4> words;
    for (std::string& word : words) flags >> word;
    CoderSpec spec = lab::paper_spec(lab::kHeadlineQ, 0);
    spec.buckets = parse_buckets(words[1], words[3], spec.margin);
    EXPECT_NEAR(8.0 * static_cast<double>(encode(spec, message).size()) / 2000,
                tuned.bits_per_token, 0.01);
  }
  EXPECT_LT(results.back().bits_per_token, results.front().bits_per_token);
}

}  // namespace
}  // namespace driftzip::test
