// Whole inputs, several at a time.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "codec/runtime.hpp"

namespace driftzip {

std::vector<Outcome> compress_each(Runtime& runtime, std::span<const std::string_view> inputs);
std::vector<Outcome> decompress_each(Runtime& runtime, std::span<const std::string_view> archives);

}  // namespace driftzip
