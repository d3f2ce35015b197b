// Guesses at a lane's next token, so that one step of the model can check more than one.
//
// A draft runs the lane's own race on a cheap row, and is right whenever its winner is the model's
// too. The cheap row is made of what the model said before: mostly its rows at the earlier places
// where the context occurs, and for the rest the mean of its rows after tokens of the same kind.
// A wrong guess costs only time, so none of this is in the format, and floats may drift.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "coders/coder.hpp"
#include "engine/vocabulary.hpp"
#include "predict/predictor.hpp"

namespace driftzip {

struct Draft {
  Token token = 0;
  float chance = 0;  ///< An estimate that it is right, if the tokens before it are.
  Cursor next;
};

class Drafter {
 public:
  /// Borrows both.
  Drafter(const Predictor& predictor, const Vocabulary& vocabulary);

  /// Notes the row of the lane's next token. Different lanes may note at once.
  void note(std::size_t lane, Row row);

  /// Guesses at the token after the lane's own and `path`, likeliest first. `cursor` stands there.
  [[nodiscard]] std::vector<Draft> draft(std::size_t lane, std::span<const Token> path,
                                         const Decoder& coder, const Cursor& cursor);

 private:
  /// The heaviest tokens of a row.
  using Sketch = std::vector<std::pair<Token, float>>;

  struct Lane {
    std::vector<Sketch> sketches;  ///< By step.
    std::size_t summed = 0;        ///< So many of them are in the backgrounds.
  };

  /// The sum of the rows after one kind of token.
  struct Background {
    std::vector<float> weights;
    float total = 0;
  };

  [[nodiscard]] std::size_t kind_after(std::span<const Token> tokens) const;
  void sum_new_sketches();
  [[nodiscard]] Sketch after_matches(std::span<const Token> context) const;
  void make_row(std::span<const Token> context);

  const Predictor& predictor_;
  const Vocabulary& vocabulary_;
  std::vector<Lane> lanes_;
  std::array<Background, 6> backgrounds_;
  std::vector<float> row_;
};

}  // namespace driftzip
