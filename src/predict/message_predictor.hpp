// What the tokens of a message are predicted from. docs/format.md specifies it.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "engine/vocabulary.hpp"

namespace driftzip {

/// The model reads a message as one more line of an opening text. The start token, which spells
/// nothing, ends the message, and takes most of the probability that the line ends.
class MessagePredictor {
 public:
  /// An empty `prime` stands for the built-in text. Borrows the vocabulary.
  MessagePredictor(const Vocabulary& vocabulary, Token start, int trained_context,
                   std::string_view prime);

  /// The context of the first token.
  [[nodiscard]] std::span<const Token> opening() const { return opening_; }
  [[nodiscard]] Token end_token() const { return opening_[0]; }
  /// The end token included.
  [[nodiscard]] std::size_t most_tokens() const { return most_tokens_; }
  /// How many tokens at the start of the opening text did not fit.
  [[nodiscard]] std::size_t opening_tokens_cut() const { return opening_tokens_cut_; }

  /// Turns the model's row for the token after `before`, the message so far, into the coder's.
  /// Each result is a sum of its terms and a constant, so the spread of its errors does not grow.
  void shape(std::span<const Token> before, std::span<float> row) const;

 private:
  const Vocabulary& vocabulary_;
  std::size_t most_tokens_;
  std::size_t opening_tokens_cut_ = 0;
  std::vector<Token> opening_;
  std::vector<Token> line_ends_;
};

}  // namespace driftzip
