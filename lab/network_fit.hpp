// Fits the weights of predict/network.hpp.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "predict/network.hpp"

namespace driftzip::lab {

/// One step of a text. It holds a sample of the candidates, since most weigh almost nothing.
struct Example {
  struct Member {
    Candidate candidate;
    Terms powers;
    float stands_for;  ///< The inverse of its chance to be in the sample.
  };

  std::array<std::uint8_t, kStepInputs> inputs;
  Token token;
  float probability;  ///< The model's, of the true token.
  std::vector<Member> members;
};

/// The network under which the examples cost least, as far as gradient descent finds it.
Network fit_network(std::span<const Example> examples);

}  // namespace driftzip::lab
