#include "format/listing.hpp"

#include <algorithm>

#include "format/payload.hpp"

namespace driftzip {

void Listing::add(const Block& block) {
  original_bytes += block.size;
  payload_bytes += block.payload.size();
  frames += block.first;
  ++blocks;
  if (!block.uses_model()) return;
  ++model_blocks;
  tokens += block.tokens;
  lanes = std::max(lanes, open_payload(block).parts.streams.size());
  mixed = mixed || block.mixed;
  if (!settings) settings = block.settings;
}

}  // namespace driftzip
