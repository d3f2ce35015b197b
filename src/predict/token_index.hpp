#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "base/row.hpp"

namespace driftzip {

/// A sequence of tokens, with chains that lead from a context to its earlier occurrences.
class TokenIndex {
 public:
  /// The context lengths that have chains.
  static constexpr std::array<std::size_t, 3> kOrders = {1, 2, 4};
  static constexpr std::uint32_t kEnd = 0;

  /// `expected` sizes the hash tables; it is no limit.
  explicit TokenIndex(std::size_t expected);

  void push(Token token);
  void append(std::span<const Token> tokens);
  void truncate(std::size_t size);

  [[nodiscard]] std::span<const Token> tokens() const { return tokens_; }
  [[nodiscard]] std::size_t size() const { return tokens_.size(); }

  /// The latest position whose last kOrders[chain] tokens may be those that end `context`, or kEnd.
  [[nodiscard]] std::uint32_t latest(std::size_t chain, std::span<const Token> context) const;

  /// The next candidate before `position`, or kEnd.
  [[nodiscard]] std::uint32_t earlier(std::size_t chain, std::size_t position) const {
    return links_[position][chain];
  }

 private:
  using Links = std::array<std::uint32_t, kOrders.size()>;

  [[nodiscard]] std::size_t bucket(std::size_t chain, std::span<const Token> context) const;

  std::vector<Token> tokens_;
  std::vector<Links> links_;
  std::vector<Links> heads_;
};

}  // namespace driftzip
