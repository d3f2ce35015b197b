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
  std::uint32_t tokens = 0;
  bool mixed = false;
  bool gate = false;  ///< The race coder's streams have the gate.
};

/// Whether a block with these settings has the gate, unless a flag in its side stream says not.
bool usual_gate(const Settings& settings);

/// Sets the block's kind, counts and payload. `rest` ends the side stream: blends, then text
/// transforms.
void pack_payload(const PayloadParts& parts, const SideWriter& rest, Block& block);

struct OpenPayload {
  PayloadParts parts;
  SideReader rest;  ///< Borrows the block's payload.
};

/// Unpacking them is the only slow part of opening a payload.
enum class Literals { kUnpack, kSkip };

/// Throws kDamaged.
OpenPayload open_payload(const Block& block, Literals literals = Literals::kUnpack);

}  // namespace driftzip
