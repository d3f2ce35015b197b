#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "codec/runtime.hpp"

namespace driftzip {

/// One token, or the few that make up one character.
struct CostedText {
  std::string text;
  float bits = 0;
};

/// The text as UTF-8 with LF line ends, cut into tokens with the ideal cost of each. Binary data
/// and long runs, which the model never sees, are left out. With Options::message the bytes stay as
/// they are, and a last piece with no text stands for the message's end.
std::vector<CostedText> explain(Runtime& runtime, std::string_view bytes);

}  // namespace driftzip
