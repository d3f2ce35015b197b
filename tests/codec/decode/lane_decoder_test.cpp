// Made-up streams on a flat row, without a model. Any stream reads as some tokens.
#include "codec/decode/lane_decoder.hpp"

#include <gtest/gtest.h>

#include "support/product.hpp"

namespace driftzip::test {
namespace {

struct Counts {
  std::size_t steps = 0;
  std::size_t repeated_steps = 0;
  std::size_t tokens_to_compare = 0;  ///< Those that were not known to be unchanged.
};

/// Checks at each step that the kept context is the one that the encoder would build.
Counts run(int window, std::size_t tokens, double repair_budget) {
  const Vocabulary vocabulary(std::vector<std::string>(16, "x"));
  const TokenHistory history(0, std::vector<Token>{1, 2, 3}, window);
  const Settings settings{.window = window, .overlap = 4, .framing = Framing::kFrameV2};
  OpenPayload payload{{.streams = {noise(tokens, 1), noise(tokens, 2)},
                       .tokens = static_cast<std::uint32_t>(tokens),
                       .mixed = repair_budget > 0},
                      SideReader("")};
  LaneDecoder lanes(settings, payload, history, vocabulary, repair_budget);
  std::array<std::vector<Token>, 2> told;
  Counts counts;
  while (lanes.wants_row(0) || lanes.wants_row(1)) {
    for (const std::size_t lane : {0, 1}) {
      if (!lanes.wants_row(lane)) continue;
      const std::span<const Token> context = lanes.context(lane);
      const std::size_t unchanged = lanes.take_unchanged(lane);
      EXPECT_LE(unchanged, told[lane].size());
      told[lane].resize(unchanged);
      told[lane].insert(told[lane].end(), context.begin() + unchanged, context.end());
      const Predictor& predictor = lanes.predictor();
      EXPECT_TRUE(told[lane] == predictor.context(lane, predictor.lane(lane).size()));
      counts.tokens_to_compare += context.size() - unchanged;
      std::vector<float> row(16, 1.0F / 16);
      lanes.read(lane, row);
    }
    const LaneDecoder::Round round = lanes.advance();
    counts.steps += round.steps;
    counts.repeated_steps += round.steps - round.new_steps;
  }
  return counts;
}

TEST(LaneDecoder, AStepComparesAsFewTokensInALongWindowAsInAShortOne) {
  for (const int window : {32, 1024}) {
    const Counts counts = run(window, 6000, 0);
    EXPECT_EQ(counts.steps, 6000U);
    // One new token, and the overlap of a quarter that each window reads again.
    EXPECT_LT(counts.tokens_to_compare, 6000 * 1.4) << window;
  }
}

TEST(LaneDecoder, ContextsFollowRepairAcrossWindows) {
  EXPECT_GT(run(16, 1000, 16).repeated_steps, 100U);
}

}  // namespace
}  // namespace driftzip::test
