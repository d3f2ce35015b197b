#include "network_fit.hpp"

#include <gtest/gtest.h>

namespace driftzip::lab {
namespace {

TEST(NetworkFit, LearnsWhichCandidatesComeTrue) {
  // The model gives two candidates 1% each. The one with a long match comes half the time, and the
  // other never.
  Candidate matched{.token = 1, .match_length = 16};
  std::fill(matched.inputs.begin() + kTokenInputs, matched.inputs.end(), 16);
  const Candidate seen{.token = 2};
  const Terms powers = powers_of(0.01F);
  std::vector<Example> examples;
  for (Token step = 0; step < 8000; ++step) {
    examples.push_back(
        {{}, step % 2, step % 2 == 1 ? 0.01F : 0.98F, {{matched, powers, 1}, {seen, powers, 1}}});
  }
  const Network network = fit_network(examples);
  const auto added = [&](const Candidate& candidate) {
    const Terms factors = network.factors(network.hidden(network.shared_sums({}), candidate));
    return factors[0] * powers[0] + factors[1] * powers[1];
  };
  EXPECT_NEAR((0.01 + added(matched)) / (1 + added(matched) + added(seen)), 0.5, 0.05);
  EXPECT_LT(added(seen), 0.005);
}

}  // namespace
}  // namespace driftzip::lab
