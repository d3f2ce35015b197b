// Repair on made-up rows, without a model.
#include "codec/decode/lane_search.hpp"

#include <gtest/gtest.h>

#include "support/rows.hpp"

namespace driftzip::test {
namespace {

struct Repair {
  bool recovered = false;
  std::size_t steps = 0;
  std::size_t lost_races = 0;
  std::size_t lost_gates = 0;
};

/// Searches until the path is the whole message, or the steps run out.
Repair repair(const CoderSpec& spec, const Message& message, const std::vector<Logits>& drifted) {
  const std::string stream = encode(spec, message);
  const auto decoder = make_decoder(spec, drifted[0].size(), stream);
  LaneSearch search(decoder->start(), spec.margin);
  const auto is_the_message = [&] {
    std::size_t step = 0;
    while (step < search.depth() && search.at(step).token == message.tokens[step]) ++step;
    return step == message.tokens.size();
  };
  Repair result;
  while (!result.recovered && result.steps < 17 * drifted.size()) {
    if (search.depth() < drifted.size()) {
      const std::vector<float> row = row_of(drifted[search.depth()]);
      search.offer(decoder->decode(search.cursor(), row), row);
      ++result.steps;
    }
    if (!search.has_alternative()) break;
    search.advance();
    result.recovered = search.depth() == drifted.size() && is_the_message();
  }
  Cursor at = decoder->start();
  for (std::size_t step = 0; result.recovered && step < drifted.size(); ++step) {
    const Choice best = decoder->decode(at, row_of(drifted[step])).items[0];
    const Choice& taken = search.at(step);
    if (taken.lead < 0) ++(best.token == taken.token ? result.lost_gates : result.lost_races);
    at = taken.next;
  }
  return result;
}

/// Gaussian noise on every logit.
std::vector<Logits> with_noise(std::vector<Logits> rows, double deviation, Random& random) {
  for (Logits& row : rows) {
    for (float& logit : row) {
      const double radius = std::sqrt(-2 * std::log(random.uniform()));
      logit += static_cast<float>(deviation * radius * std::cos(2 * M_PI * random.uniform()));
    }
  }
  return rows;
}

TEST(LaneSearch, SearchesNothingWithoutDrift) {
  Random random(1);
  for (const bool gate : {false, true}) {
    for (const double confidence : {-1.0, 2.5, 7.0}) {
      const Message message = make_text(confidence, 64, 1500, random);
      const Repair result = repair({.margin = 0.1, .gate = gate}, message, message.logits);
      EXPECT_TRUE(result.recovered);
      EXPECT_EQ(result.steps, message.tokens.size());
    }
  }
}

TEST(LaneSearch, RepairsLostRacesAndGatesThatWentTheWrongWay) {
  Random random(2);
  Repair total;
  for (int text = 0; text < 12; ++text) {
    const Message message = make_text(2, 64, 1000, random);
    const Repair result =
        repair({.margin = 0.1, .gate = true}, message, with_noise(message.logits, 0.045, random));
    EXPECT_TRUE(result.recovered) << text;
    total.lost_races += result.lost_races;
    total.lost_gates += result.lost_gates;
  }
  EXPECT_GT(total.lost_races, 0U);
  EXPECT_GT(total.lost_gates, 0U);
}

}  // namespace
}  // namespace driftzip::test
