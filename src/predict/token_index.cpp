#include "predict/token_index.hpp"

#include "base/hash.hpp"

namespace driftzip {

TokenIndex::TokenIndex(std::size_t expected) : heads_(std::bit_ceil(expected + 1)) {}

std::size_t TokenIndex::bucket(std::size_t chain, std::span<const Token> context) const {
  std::uint64_t hash = 0;
  for (const Token token : context.last(kOrders[chain])) hash = (hash + token + 1) * kGolden;
  return (hash >> 32) & (heads_.size() - 1);
}

std::uint32_t TokenIndex::latest(std::size_t chain, std::span<const Token> context) const {
  return context.size() < kOrders[chain] ? kEnd : heads_[bucket(chain, context)][chain];
}

void TokenIndex::push(Token token) {
  Links& links = links_.emplace_back();
  for (std::size_t chain = 0; chain < kOrders.size() && size() >= kOrders[chain]; ++chain) {
    std::uint32_t& head = heads_[bucket(chain, tokens_)][chain];
    links[chain] = head;
    head = static_cast<std::uint32_t>(size());
  }
  tokens_.push_back(token);
}

void TokenIndex::append(std::span<const Token> tokens) {
  for (const Token token : tokens) push(token);
}

void TokenIndex::truncate(std::size_t new_size) {
  while (size() > new_size) {
    tokens_.pop_back();
    for (std::size_t chain = 0; chain < kOrders.size() && size() >= kOrders[chain]; ++chain) {
      heads_[bucket(chain, tokens_)][chain] = links_.back()[chain];
    }
    links_.pop_back();
  }
}

}  // namespace driftzip
