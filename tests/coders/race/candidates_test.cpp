#include "coders/race/candidates.hpp"

#include <gtest/gtest.h>
#include <hwy/highway.h>

#include <map>

#include "coders/race/rules.hpp"
#include "support/rows.hpp"

namespace driftzip::test {
namespace {

struct Verdict {
  std::uint32_t top = 0;
  double spare = 0;  ///< Nats by which the true token beats its deadline. Negative for a wrong pop.
};

Verdict visit_every_token(const race::Race& step, std::uint64_t stack, int pop,
                          const race::PopDistances& distances) {
  const race::Rivals& rivals = step.rivals;
  const race::Longforms longforms{race::key_of(step.chain, static_cast<std::uint32_t>(stack)),
                                  rivals.bits};
  const std::uint32_t longform = longforms.of(rivals.token);
  auto top = static_cast<std::uint32_t>(stack >> 32);
  if (pop > 0) top |= longform >> (32 - pop) << (32 - pop);
  const auto holds = [distance = top ^ longform](race::DistanceRange range) {
    return range.least <= distance && distance <= range.most;
  };
  if (!holds(distances.plain) && !holds(distances.early)) return {top, -1};
  EXPECT_TRUE(race::pop_count(top ^ longform) == pop ||
              race::gated_pop_count(top ^ longform, holds(distances.early)) == pop);
  double earliest = INFINITY;
  for (Token y = 0; y < rivals.row.size(); ++y) {
    if (y == rivals.token) continue;
    earliest =
        std::min(earliest, race::time_over(top ^ longforms.of(y)) / race::weight_of(rivals.row[y]));
  }
  return {top, std::log(earliest / (race::time_over(top ^ longform) * step.pace))};
}

/// Returns how many stacks won.
std::size_t check_race(const race::Race& step, const race::PopRule& rule, Random& random) {
  race::Candidates candidates;
  std::vector<Verdict> verdicts;
  const int even_odds = static_cast<int>(std::log2(step.pace));
  for (int pop = std::max(even_odds - 4, rule.min_pop()); pop <= even_odds + 3; ++pop) {
    const std::size_t count = random.below(race::Candidates::kMost / 8);
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint64_t stack = random.next() >> std::max(pop, 0);
      candidates.stacks.at(candidates.size + i) = stack;
      verdicts.push_back(visit_every_token(step, stack, pop, rule.distances(pop)));
    }
    candidates.admit(count, pop, rule.distances(pop));
  }
  std::vector<race::Win> wins(race::Candidates::kMost);
  wins.resize(find_wins(step, candidates, wins));
  std::map<std::size_t, std::uint32_t> tops;
  for (const race::Win& win : wins) tops[win.index] = win.top;
  for (std::size_t index = 0; index < verdicts.size(); ++index) {
    if (tops.contains(index)) {
      EXPECT_GE(verdicts[index].spare, -1e-12);
      EXPECT_EQ(tops[index], verdicts[index].top);
    } else {
      EXPECT_LT(verdicts[index].spare, 1e-3);
    }
  }
  return wins.size();
}

TEST(RaceCandidates, FindsTheSameWinnersAsVisitingEveryTokenOnEveryInstructionSet) {
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    Random random(3);
    std::size_t wins = 0;
    for (const std::size_t vocabulary : {2, 3, 17, 700, 5000}) {
      for (const Shape shape : kShapes) {
        const Message message = make_message(shape, vocabulary, 4, random, 3);
        for (std::size_t i = 0; i < message.tokens.size(); ++i) {
          const std::vector<float> row = row_of(message.logits[i]);
          const race::Rivals rivals(row, message.tokens[i]);
          const double weight = race::weight_of(row[rivals.token]);
          for (const race::PopRule& rule : {race::PopRule(), race::PopRule(weight, 0.1)}) {
            wins += check_race({rivals, random.next(), 1.3 / weight}, rule, random);
          }
        }
      }
    }
    EXPECT_GT(wins, 2000U);
  }
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace
}  // namespace driftzip::test
