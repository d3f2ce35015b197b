#pragma once

#include <cstdint>
#include <optional>

#include "format/frame.hpp"

namespace driftzip {

/// What an archive's headers say. It needs no model.
struct Listing {
  std::uint64_t original_bytes = 0;
  std::uint64_t payload_bytes = 0;
  std::uint64_t tokens = 0;
  std::uint64_t frames = 0;
  std::uint64_t groups = 0;
  std::uint64_t blocks = 0;
  std::uint64_t model_blocks = 0;
  std::uint64_t gated_blocks = 0;
  int version = 0;        ///< The newest of any frame.
  std::size_t lanes = 0;  ///< The most in any block.
  bool mixed = false;
  std::optional<Settings> settings;  ///< Of the first model block.

  void add(const Block& block);
};

}  // namespace driftzip
