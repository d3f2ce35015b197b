// Decides how much of each block the language model gets. Routing wins on text that is mostly
// predictable, and harms text that is mostly new, since the model then loses the words in between.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "cm/routing.hpp"
#include "codec/encode/text_kind.hpp"

namespace driftzip {

/// One for each group.
class Router {
 public:
  explicit Router(cm::Price price) : price_(price) {}

  /// The spans for the language model, which may be none. Nullopt if it should get the block whole.
  /// `text` is what it would then read.
  std::optional<std::vector<cm::Span>> choose(const cm::Analysis& analysis, std::string_view text);

 private:
  cm::Price price_;
  TextKind kind_;
};

}  // namespace driftzip
