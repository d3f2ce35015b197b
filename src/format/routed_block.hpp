// The inside of a routed block: the context model's payload, and a model block for the spans' text.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "format/block.hpp"

namespace driftzip {

/// The most that the spans' text of a block of this size may have. It adds at most a line end to
/// each span.
std::uint32_t most_span_text(std::uint32_t block_size);

/// The spans' text as a stored block, which the language model's encoder turns into a model block.
Block stored_span_block(std::string_view span_text, Framing framing);

/// Sets the block's kind, settings and payload.
void pack_routed(const Block& span_block, std::string_view context_payload, Block& block);

struct RoutedParts {
  Block span_block;                  ///< It decodes as any model block does, to the spans' text.
  std::string_view context_payload;  ///< Borrows the routed block's payload.
};

/// Throws kDamaged.
RoutedParts open_routed(const Block& block);

}  // namespace driftzip
