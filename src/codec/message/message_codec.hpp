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

struct MessageToken {
  std::string_view piece;  ///< Empty for the end token. Borrowed from the model.
  float bits = 0;
};

/// The tokens of a message with the ideal cost of each. Empty if the model cannot take the bytes.
std::vector<MessageToken> cost_message(Runtime& runtime, std::string_view bytes);

/// They share the model's steps. Nullopt stands for one that fails its check.
std::vector<std::optional<std::string>> decode_messages(Runtime& runtime,
                                                        std::span<const std::string_view> messages);

}  // namespace driftzip
