#pragma once

#include <optional>
#include <span>
#include <vector>

#include "predict/token_index.hpp"

namespace driftzip {

/// What a group remembers between its blocks: the priming text, then every model block's tokens.
class TokenHistory {
 public:
  /// Above this many tokens, all but the last half of it are forgotten.
  static constexpr std::size_t kLimit = std::size_t{1} << 20;

  /// With a `lead_in`, the lanes of each later block open with that many of the last tokens, in
  /// place of the priming text.
  TokenHistory(Token start, std::span<const Token> prime, std::size_t window,
               std::optional<std::size_t> lead_in = {})
      : opening_{start}, lead_in_(lead_in) {
    add(prime);
    open_with(prime, window / 2);
  }

  void remember(std::span<const Token> tokens) {
    add(tokens);
    if (lead_in_) open_with(index_.tokens(), *lead_in_);
  }

  /// The context of a lane's first token: the start token, then the end of the priming text or the
  /// lead-in.
  [[nodiscard]] std::span<const Token> opening() const { return opening_; }
  [[nodiscard]] const TokenIndex& index() const { return index_; }

 private:
  void open_with(std::span<const Token> tokens, std::size_t most) {
    const auto tail = tokens.last(std::min(tokens.size(), most));
    opening_.resize(1);
    opening_.insert(opening_.end(), tail.begin(), tail.end());
  }

  void add(std::span<const Token> tokens) {
    if (tokens.empty()) return;
    // A frame of one block never gets here, and so never pays for the large tables.
    if (index_.size() == 0) index_ = TokenIndex(kLimit / 8);
    index_.append(tokens);
    if (index_.size() <= kLimit) return;
    TokenIndex recent(kLimit / 8);
    recent.append(index_.tokens().last(kLimit / 2));
    index_ = std::move(recent);
  }

  std::vector<Token> opening_;
  std::optional<std::size_t> lead_in_;
  TokenIndex index_{0};
};

}  // namespace driftzip
