#pragma once

#include <vector>

#include "base/row.hpp"

namespace driftzip::race {

/// The rivals of one true token: a head to test one by one, and a tail to find by slot.
struct Rivals {
  /// Borrows the row.
  Rivals(Row probabilities, Token true_token);

  Row row;
  Token token;
  int bits;
  std::vector<Token> head;  ///< The heaviest, roughly in falling order.
  std::vector<float> head_weights;
  /// Entry `i` is the weight of the heaviest rival outside the head's first `i`.
  std::vector<float> tail_weights;
};

}  // namespace driftzip::race
