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
  /// Whether the last spans were picked from a predictable text. If not, they are a new text
  /// without its repeats, and deserve the effort that it would get on its own.
  [[nodiscard]] bool spans_are_scattered() const { return scattered_; }

 private:
  cm::Price price_;
  TextKind kind_;
  bool scattered_ = false;
};

}  // namespace driftzip
