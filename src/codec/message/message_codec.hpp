// Bytes to messages with no frame, and back.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "codec/runtime.hpp"

namespace driftzip {

std::string encode_message(Runtime& runtime, std::string_view bytes);

/// They share the model's steps. Nullopt stands for one that fails its check.
std::vector<std::optional<std::string>> decode_messages(Runtime& runtime,
                                                        std::span<const std::string_view> messages);

}  // namespace driftzip
