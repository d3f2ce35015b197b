#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "text/charsets.hpp"

namespace driftzip {

/// Nullopt leaves the bytes as they are: they are UTF-8, or not text.
using Guess = std::optional<Reading>;

/// How the bytes may be encoded, best first and never empty. There are several, and at most four,
/// only if they read almost equally well. The guess is no part of the format.
std::vector<Guess> guess_charsets(std::string_view bytes);

}  // namespace driftzip
