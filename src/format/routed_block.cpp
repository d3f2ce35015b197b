#include "format/routed_block.hpp"

#include <algorithm>
#include <cassert>

#include "base/checksum.hpp"
#include "format/block_header.hpp"
#include "format/varint.hpp"

namespace driftzip {

std::uint32_t most_span_text(std::uint32_t block_size) {
  return std::min(kMaxBlockBytes, 2 * block_size);
}

Block stored_span_block(std::string_view span_text, Framing framing) {
  return {.size = static_cast<std::uint32_t>(span_text.size()),
          .checksum = checksum32(span_text),
          .payload = std::string(span_text),
          .settings = {.framing = framing}};
}

void pack_routed(const Block& span_block, std::string_view context_payload, Block& block) {
  assert(span_block.is_model_block() && span_block.size <= most_span_text(block.size));
  BitWriter checksum;
  checksum.put(span_block.checksum, 32);
  const bool has_side = span_block.kind == Block::Kind::kModelWithSide;
  block.kind = Block::Kind::kRouted;
  block.settings = span_block.settings;
  block.payload = varint(span_block.size) + checksum.bytes() +
                  varint(2 * (span_block.tokens - 1) + (has_side ? 1 : 0)) +
                  varint(context_payload.size());
  block.payload += context_payload;
  block.payload += span_block.payload;
}

RoutedParts open_routed(const Block& block) {
  assert(block.kind == Block::Kind::kRouted);
  Reader in(block.payload);
  RoutedParts parts{.span_block = {.settings = block.settings}};
  Block& spans = parts.span_block;
  spans.size = read_varint(in);
  spans.checksum = in.bits(32);
  const std::uint32_t counts = read_varint(in);
  spans.kind = counts % 2 == 1 ? Block::Kind::kModelWithSide : Block::Kind::kModel;
  spans.tokens = counts / 2 + 1;
  parts.context_payload = in.bytes(read_varint(in));
  spans.payload = in.rest();
  if (in.exhausted() || spans.size < block.rules().least_model_block_bytes ||
      spans.size > most_span_text(block.size) || spans.tokens > 1U << count_width(spans.size)) {
    throw_damaged("a routed block's sizes do not fit together");
  }
  return parts;
}

}  // namespace driftzip
