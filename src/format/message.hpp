// The layout of --message. It has no version field, so nothing here can ever change.
// docs/format.md specifies it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "coders/race/tail.hpp"

namespace driftzip {

inline constexpr int kDefaultCheckBits = 10;
inline constexpr int kMostCheckBits = 32;

/// Whether the message holds its bytes without the model. Any other is a stream of the race coder.
bool is_plain_message(std::string_view message);

/// The bytes as they are or in zstd, behind one byte and the check.
std::string write_plain_message(std::string_view bytes, int check_bits);
/// Nullopt if it fails its check.
std::optional<std::string> read_plain_message(std::string_view message, int check_bits);

/// What must follow the end token in the stream of these bytes.
race::Tail message_tail(std::string_view bytes, int check_bits);

/// Whether the tail stands `position` bits into the stream, and close to its end.
bool ends_with_tail(std::string_view stream, std::uint64_t position, race::Tail tail);

}  // namespace driftzip
