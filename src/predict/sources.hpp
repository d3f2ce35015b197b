// The earlier text that a step may draw on, and the places in it where the step's context occurs.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "predict/token_index.hpp"

namespace driftzip {

/// A part of the earlier text.
struct Source {
  const TokenIndex* index = nullptr;
  std::size_t visible = 0;    ///< Tokens from this one on are not known yet.
  std::size_t in_window = 0;  ///< Tokens from this one on are in the model's window.
  std::size_t recent = 0;     ///< How many of the last visible tokens count as seen.
};

inline constexpr std::size_t kLongestMatch = 16;
/// Occurrences looked at, for each source and order.
inline constexpr int kOccurrences = 32;

inline std::size_t match_length(std::span<const Token> context, std::span<const Token> earlier) {
  const std::size_t most = std::min({context.size(), earlier.size(), kLongestMatch});
  std::size_t length = 0;
  while (length < most && context.rbegin()[static_cast<std::ptrdiff_t>(length)] ==
                              earlier.rbegin()[static_cast<std::ptrdiff_t>(length)]) {
    ++length;
  }
  return length;
}

/// Calls `visit(position, match length)` for the latest occurrences of the context in a source.
template <class Visit>
void for_each_match(const Source& source, bool own, std::span<const Token> context,
                    const Visit& visit) {
  const TokenIndex& index = *source.index;
  const auto& orders = TokenIndex::kOrders;
  for (std::size_t chain = 0; chain < orders.size(); ++chain) {
    // The encoder's index holds later tokens too. In its own lane it can start below them.
    std::uint32_t at = own && source.visible < index.size() ? index.earlier(chain, source.visible)
                                                            : index.latest(chain, context);
    for (int found = 0; at != TokenIndex::kEnd && found < kOccurrences;
         at = index.earlier(chain, at)) {
      if (at >= source.visible) continue;
      const std::size_t length = match_length(context, index.tokens().first(at));
      if (length < orders[chain]) continue;
      ++found;
      if (chain + 1 == orders.size() || length < orders[chain + 1]) visit(at, length);
    }
  }
}

}  // namespace driftzip
