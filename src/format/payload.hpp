// The inside of a model block: side stream, literals, and one coded stream for each lane.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "coders/side_stream.hpp"
#include "format/frame.hpp"

namespace driftzip {

/// Salts that the encoder may try, from 0.
inline constexpr std::uint32_t kSalts = 4;

struct PayloadParts {
  std::uint32_t salt = 0;
  std::vector<std::string> streams;
  std::string literals;
};

/// Sets the block's kind and payload. `rest` ends the side stream: blends, then text transforms.
void pack_payload(const PayloadParts& parts, const SideWriter& rest, Block& block);

struct OpenPayload {
  PayloadParts parts;
  std::uint32_t tokens = 0;
  SideReader rest;  ///< Borrows the block's payload.
};

/// Throws kDamaged.
OpenPayload open_payload(const Block& block);

}  // namespace driftzip
