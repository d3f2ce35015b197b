#pragma once

#include <vector>

#include "base/row.hpp"

namespace driftzip::race {

/// The rivals of one true token, in two parts. The few heavy ones, the head, can win from anywhere
/// and are tested one by one. The many light ones, the tail, can win only from a slot next to the
/// stream's, so those slots are looked up instead.
struct Rivals {
  /// Borrows the row.
  Rivals(Row probabilities, Token true_token);

  Row row;
  Token token;
  int bits;                 ///< Of a slot.
  std::vector<Token> head;  ///< The heaviest, roughly in falling order.
  std::vector<float> head_weights;
  /// Entry `i` is the weight of the heaviest rival outside the head's first `i`.
  std::vector<float> tail_weights;
};

}  // namespace driftzip::race
