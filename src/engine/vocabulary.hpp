#pragma once

#include <bitset>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "base/row.hpp"

namespace driftzip {

/// The bytes of each token. Decoding needs nothing else of a tokenizer.
class Vocabulary {
 public:
  /// The engine's tokenizer. It gets short, valid UTF-8, and its answer is checked.
  using Tokenizer = std::function<std::vector<Token>(std::string_view)>;

  /// A control token has no bytes.
  explicit Vocabulary(std::vector<std::string> pieces);
  Vocabulary(const Vocabulary&) = delete;
  Vocabulary& operator=(const Vocabulary&) = delete;

  [[nodiscard]] std::size_t size() const { return pieces_.size(); }
  [[nodiscard]] const std::string& piece(Token token) const { return pieces_[token]; }
  [[nodiscard]] std::string spell(std::span<const Token> tokens) const;

  /// The byte values that have no token of their own.
  [[nodiscard]] const std::bitset<256>& missing_bytes() const { return missing_; }

  /// Tokens that spell exactly `text`, which holds no missing byte. Uses `preferred` wherever
  /// its tokens rebuild the text, and `merge` elsewhere.
  [[nodiscard]] std::vector<Token> tokenize(std::string_view text,
                                            const Tokenizer& preferred) const;

  /// The same, but it keeps more of `preferred`'s tokens: it undoes a space that the tokenizer adds
  /// in front, and where the tokens go wrong only one character falls back.
  [[nodiscard]] std::vector<Token> tokenize_closely(std::string_view text,
                                                    const Tokenizer& preferred) const;

  /// Tokenizes by a rule that the format fixes, so that every version gives the same tokens.
  /// Skips missing bytes.
  [[nodiscard]] std::vector<Token> merge(std::string_view text) const;

 private:
  static constexpr Token kNone = UINT32_MAX;

  [[nodiscard]] Token find(std::string_view bytes) const;
  [[nodiscard]] std::vector<Token> without_added_space(std::string_view chunk,
                                                       const Tokenizer& preferred) const;
  void merge_word(std::string_view word, std::vector<Token>& tokens) const;

  std::vector<std::string> pieces_;
  std::unordered_map<std::string_view, Token> by_piece_;  ///< The lowest token of each spelling.
  std::bitset<256> missing_;
};

}  // namespace driftzip
