#include "format/listing.hpp"

#include <algorithm>

#include "format/payload.hpp"

namespace driftzip {

void Listing::add(const Block& block) {
  original_bytes += block.size;
  payload_bytes += block.payload.size();
  frames += block.first;
  ++blocks;
  groups += block.place.opens_group;
  version = std::max<int>(version, block.rules().version);
  if (!block.uses_model()) return;
  ++model_blocks;
  const PayloadParts parts = open_payload(block).parts;
  tokens += parts.tokens;
  lanes = std::max(lanes, parts.streams.size());
  mixed = mixed || parts.mixed;
  gated_blocks += parts.gate;
  if (!settings) settings = block.settings;
}

}  // namespace driftzip
