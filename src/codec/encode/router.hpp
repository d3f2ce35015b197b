// Decides how much of each block the language model gets. Routing wins on text that is mostly
// predictable, and harms text that is mostly new, since the model then loses the words in between.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "cm/routing.hpp"

namespace driftzip {

/// One for each group, since it judges a small block together with those before it.
class Router {
 public:
  explicit Router(cm::Price price) : price_(price) {}

  /// The spans for the language model, which may be none. Nullopt if it should get the block whole.
  /// `text` is what it would then read.
  std::optional<std::vector<cm::Span>> choose(const cm::Analysis& analysis, std::string_view text);

 private:
  [[nodiscard]] bool is_mostly_predictable(const cm::Analysis& analysis, std::string_view text);
  [[nodiscard]] std::vector<cm::Span> spans_worth_their_price(const cm::Analysis& analysis) const;

  cm::Price price_;
  std::uint64_t bytes_seen_ = 0;
  // Of the latest blocks: the bytes of text that were not copied, and those worth routing.
  std::uint64_t recent_text_ = 0;
  std::uint64_t recent_new_ = 0;
};

}  // namespace driftzip
