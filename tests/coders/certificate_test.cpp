// Attacks each coder's promise: exact within its bound, whatever the drift.
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "support/rows.hpp"

namespace driftzip::test {
namespace {

constexpr double kJustUnder = 0.999;

/// The bucket coder's own bound is on normalised probabilities: each within a factor of c. A logit
/// moved by x shifts none by more than x, and the true token's by x unless it holds most of the
/// mass.
double bound_of(const CoderSpec& spec) {
  return spec.kind == Coder::kBucket ? spec.margin / 2 : spec.margin;
}

struct Variant {
  Coder kind;
  bool gate = false;

  [[nodiscard]] CoderSpec spec(double margin, std::uint32_t seed = 0) const {
    return {.kind = kind, .margin = margin, .seed = seed, .gate = gate};
  }
};

class Certificate : public testing::TestWithParam<Variant> {};

TEST_P(Certificate, HoldsJustUnderTheBound) {
  EXPECT_TRUE(rc::check([](std::uint64_t seed) {
    Random random(seed);
    const CoderSpec spec =
        GetParam().spec(*rc::gen::element(0.004, 0.04, 0.1, 0.25, 0.45, 0.8, 2.41),
                        static_cast<std::uint32_t>(random.next()));
    const auto vocabulary = *rc::gen::element<std::size_t>(2, 3, 5, 16, 17, 257, 3000);
    const double spread = kJustUnder * bound_of(spec);
    for (const Shape shape : kShapes) {
      const Message message = make_message(shape, vocabulary, 40, random);
      const std::string stream = encode(spec, message);
      RC_ASSERT(survives(spec, message, stream, against_truth(spread)));
      RC_ASSERT(survives(spec, message, stream, against_truth(-spread)));
      RC_ASSERT(survives(spec, message, stream, scattered(spread, random)));
    }
  }));
}

TEST_P(Certificate, HoldsOnARealSizedVocabularyAndALongStream) {
  Random random(3);
  const CoderSpec spec = GetParam().spec(0.25);
  for (const Message& message : {make_message(Shape::kPowerLaw, 50'257, 150, random),
                                 make_message(Shape::kPeaked, 40, 5000, random, 500)}) {
    EXPECT_TRUE(
        survives(spec, message, encode(spec, message), against_truth(kJustUnder * bound_of(spec))));
  }
}

TEST_P(Certificate, FailsWellOverTheBound) {
  Random random(4);
  const CoderSpec spec = GetParam().spec(0.1);
  const Message message = make_message(Shape::kPowerLaw, 500, 400, random);
  EXPECT_FALSE(survives(spec, message, encode(spec, message), against_truth(5 * bound_of(spec))));
}

INSTANTIATE_TEST_SUITE_P(Coders, Certificate,
                         testing::Values(Variant{Coder::kRace}, Variant{Coder::kRace, true},
                                         Variant{Coder::kBucket}, Variant{Coder::kPmatic}),
                         [](const auto& info) {
                           return std::string(coder_name(info.param.kind)) +
                                  (info.param.gate ? "_with_gate" : "");
                         });

TEST(GateCertificate, HoldsForTokensNearTheGateAndForThoseThatRoundToCertainty) {
  Random random(7);
  for (const double margin : {0.004, 0.1, 0.8, 2.5}) {
    const CoderSpec spec{.margin = margin, .gate = true};
    // A winner is early from log odds of about 2 + 2 margin on, and floats end at 17.
    for (const double confidence : {2 + 2 * margin, 10.0, 17.0, 40.0}) {
      const Message message = make_text(confidence, 600, 600, random);
      const std::string stream = encode(spec, message);
      for (const double spread : {kJustUnder * margin, -kJustUnder * margin}) {
        EXPECT_TRUE(survives(spec, message, stream, against_truth(spread)))
            << "margin " << margin << ", confidence " << confidence;
      }
    }
  }
}

TEST(GateCertificate, HoldsForTheLeastLikelyTokenAtTheLargestMargin) {
  const Message message{std::vector(200, Logits{0, -1000, -1, -2}), std::vector<Token>(200, 1)};
  const CoderSpec spec{.margin = max_margin(Coder::kRace), .gate = true};
  EXPECT_TRUE(survives(spec, message, encode(spec, message), against_truth(4.99)));
}

TEST(GateCertificate, TheGateAloneFailsWellOverTheBound) {
  // Drift in the true token's favour cannot lose it a race.
  Random random(8);
  const Message message = make_text(2, 100, 1000, random);
  for (const bool gate : {false, true}) {
    const CoderSpec spec{.margin = 0.1, .gate = gate};
    EXPECT_EQ(survives(spec, message, encode(spec, message), against_truth(-0.3)), !gate);
  }
}

TEST(BucketCertificate, HoldsWithRivalsPushedTowardsTheTrueTokenAndItAway) {
  Random random(5);
  for (const char* const partition : {"paper", "geometric:1.5", "optimal", "edges:0.5,0.01"}) {
    for (const char* const code : {"unary", "huffman", "huffman:1,50,3"}) {
      const CoderSpec spec{Coder::kBucket, 2.408, 9, parse_buckets(partition, code, 2.408)};
      const Message message = make_message(Shape::kPowerLaw, 300, 200, random);
      const std::string stream = encode(spec, message);
      const auto decoder = make_decoder(spec, 300, stream);
      const auto factor = static_cast<float>(std::exp(kJustUnder * spec.margin / 2));
      Cursor cursor = decoder->start();
      for (std::size_t i = 0; i < message.tokens.size(); ++i) {
        // The paper's assumption at its limit for every token at once, which no softmax reaches.
        std::vector<float> row = row_of(message.logits[i]);
        const float own = row[message.tokens[i]];
        for (float& p : row) p = p < own ? p * factor : p / factor;
        row[message.tokens[i]] = i % 2 == 0 ? own * factor : own / factor;
        const Choices choices = decoder->decode(cursor, row);
        ASSERT_EQ(choices.count, 1U);
        ASSERT_EQ(choices.items[0].token, message.tokens[i]) << partition << ' ' << code;
        cursor = choices.items[0].next;
      }
    }
  }
}

TEST(Arithmetic, IsIdealWithoutDriftAndFailsWithALittle) {
  Random random(6);
  const CoderSpec spec{Coder::kArithmetic, 0};
  const Message message = make_message(Shape::kPowerLaw, 1000, 500, random, 1'000'000);
  const std::string stream = encode(spec, message);
  EXPECT_NEAR(8.0 * static_cast<double>(stream.size()), message.ideal_bits(), 16);
  EXPECT_TRUE(survives(spec, message, stream, against_truth(0)));
  EXPECT_FALSE(survives(spec, message, stream, scattered(0.001, random)));
}

}  // namespace
}  // namespace driftzip::test
