#include "coders/race/gate.hpp"

#include <gtest/gtest.h>

#include "coders/race/rules.hpp"
#include "format/payload.hpp"
#include "support/rows.hpp"

namespace driftzip::test {
namespace {

CoderSpec spec_with(bool gate, double margin = 0.1) {
  return {.kind = Coder::kRace, .margin = margin, .gate = gate};
}

double excess_bits(const Message& message, const std::string& stream) {
  return (8.0 * static_cast<double>(stream.size()) - message.ideal_bits()) /
         static_cast<double>(message.tokens.size());
}

/// Checks that a decoder pops `pop` bits at both ends of the range, whatever its drift.
void expect_pop_under_drift(race::DistanceRange range, int pop, double probability, double margin) {
  if (range.empty()) return;
  for (const double drift : {-margin, 0.0, margin}) {
    const double odds = probability / (1 - probability) * std::exp(drift);
    const float seen = race::weight_of(static_cast<float>(odds / (1 + odds)));
    for (const std::uint32_t distance : {range.least, range.most}) {
      ASSERT_EQ(race::gated_pop_count(distance, race::earliness(seen, distance, margin) > 0), pop)
          << probability << " at margin " << margin << " with drift " << drift;
    }
  }
}

TEST(Gate, TheEndsOfEveryRangeGiveItsPopUnderTheWorstDrift) {
  int early_ranges = 0;
  for (const double margin : {0.0, 0.004, 0.1, 0.8, 5.0}) {
    // Beyond log odds of 17, a float cannot tell the probability from 1.
    for (int hundredths = -2000; hundredths < 2500; hundredths += 7) {
      const double probability = 1 / (1 + std::exp(-hundredths / 100.0));
      const race::PopRule rule(race::weight_of(static_cast<float>(probability)), margin);
      for (int pop = rule.min_pop(); pop <= race::kMaxPop; ++pop) {
        const auto [plain, early] = rule.distances(pop);
        expect_pop_under_drift(plain, pop, probability, margin);
        expect_pop_under_drift(early, pop, probability, margin);
        early_ranges += static_cast<int>(!early.empty());
      }
    }
  }
  EXPECT_GT(early_ranges, 10'000);
}

TEST(Gate, ItsPassChanceIsThatOfRandomStreams) {
  constexpr double kMargin = 0.3;
  constexpr float kProbability = 0.9F;
  std::vector<float> row(256, (1 - kProbability) / 255);
  row[9] = kProbability;
  Random random(1);
  double wins = 0;
  double passes = 0;
  for (int i = 0; i < 20'000; ++i) {
    const std::uint64_t bits = random.next();
    const std::string stream(reinterpret_cast<const char*>(&bits), sizeof bits);
    const auto decoder = make_decoder(spec_with(true, kMargin), row.size(), stream);
    const auto plain = make_decoder(spec_with(false, kMargin), row.size(), stream);
    const Choice winner = plain->decode(plain->start(), row).items[0];
    if (winner.token != 9 || winner.lead < kMargin) continue;
    ++wins;
    passes += static_cast<double>(decoder->decode(decoder->start(), row).items[0].lead >= kMargin);
  }
  EXPECT_LT(passes / wins, 0.92);
  EXPECT_NEAR(passes / wins, race::gate_pass_chance(kProbability, kMargin), 0.01);
}

bool gate_pays(double margin) {
  return usual_gate({.coder = {.margin = margin}, .framing = kNewestFraming});
}

TEST(Gate, ShortensSureAndUnsureTextsAtTheMarginsWhereItIsSaidToPay) {
  const auto saving = [](double confidence, double margin) {
    Random random(2);
    const Message message = make_text(confidence, 256, 6000, random);
    return excess_bits(message, encode(spec_with(false, margin), message, 128)) -
           excess_bits(message, encode(spec_with(true, margin), message, 128));
  };
  EXPECT_TRUE(gate_pays(0.1));
  EXPECT_GT(saving(-1, 0.1), 0.03);
  EXPECT_GT(saving(6, 0.1), 0.15);
  EXPECT_FALSE(gate_pays(1.6));
  EXPECT_LT(saving(-1, 1.6), 0);
}

TEST(Gate, ANarrowBeamLivesThroughALongRunOfSureTokens) {
  // Each of these tokens kills one path in a hundred, so the others must go on branching.
  for (const float rival : {-4.5F, -7.0F, -30.0F}) {
    const Message message{std::vector(6000, Logits{rival, 0}), std::vector<Token>(6000, 1)};
    const std::string stream = encode(spec_with(true), message, 32);
    EXPECT_TRUE(survives(spec_with(true), message, stream, against_truth(0.0999)));
    EXPECT_LT(excess_bits(message, stream), 0.04);
  }
}

TEST(Gate, TheWidestBeamDecodesAndIsShorter) {
  Random random(4);
  const Message message = make_text(0, 64, 300, random);
  const std::string stream = encode(spec_with(true), message, 16'384);
  EXPECT_TRUE(survives(spec_with(true), message, stream, against_truth(0.0999)));
  EXPECT_LT(stream.size(), encode(spec_with(true), message, 16).size());
}

}  // namespace
}  // namespace driftzip::test
