#pragma once

#include <cstddef>
#include <cstdint>

namespace driftzip {

/// From this many tokens on, laying out the inputs for the batch kernel pays.
inline constexpr std::size_t kTokensInABatch = 32;

/// outputs[token][row] = the dot product of weights[row] and inputs[token]. All are dense.
struct Product {
  const std::uint16_t* weights;
  const float* inputs;
  float* outputs;
  std::size_t rows;
  std::size_t tokens;
  std::size_t width;  ///< Of a row of weights, and of a token's inputs.
};

}  // namespace driftzip
