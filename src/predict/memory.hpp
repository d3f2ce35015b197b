#pragma once

#include <span>
#include <vector>

#include "predict/token_index.hpp"

namespace driftzip {

/// What a frame remembers between its blocks: the priming text, then every model block's tokens.
class Memory {
 public:
  /// Above this many tokens, all but the last half of it are forgotten.
  static constexpr std::size_t kLimit = std::size_t{1} << 20;

  Memory(Token start, std::span<const Token> prime, std::size_t window) : opening_{start} {
    const auto tail = prime.last(std::min(prime.size(), window / 2));
    opening_.insert(opening_.end(), tail.begin(), tail.end());
    remember(prime);
  }

  void remember(std::span<const Token> tokens) {
    if (tokens.empty()) return;
    // A frame of one block never gets here, and so never pays for the large tables.
    if (index_.size() == 0) index_ = TokenIndex(kLimit / 8);
    index_.append(tokens);
    if (index_.size() <= kLimit) return;
    TokenIndex recent(kLimit / 8);
    recent.append(index_.tokens().last(kLimit / 2));
    index_ = std::move(recent);
  }

  /// The context of a lane's first token: the start token, then the end of the priming text.
  [[nodiscard]] std::span<const Token> opening() const { return opening_; }
  [[nodiscard]] const TokenIndex& index() const { return index_; }

 private:
  std::vector<Token> opening_;
  TokenIndex index_{0};
};

}  // namespace driftzip
