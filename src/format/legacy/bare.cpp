#include "format/legacy/bare.hpp"

#include "coders/side_stream.hpp"
#include "driftzip/error.hpp"

namespace driftzip::legacy {

std::string write_bare(const Block& block) {
  BitWriter header;
  header.put(static_cast<unsigned>(block.kind), 2);
  header.put(block.uses_model() ? (block.tokens - 1) % kBareTokenModulus : 0, 10);
  header.put(block.checksum & kBareChecksumMask, 12);
  return header.bytes() + block.payload;
}

Block read_bare(std::string_view message) {
  Reader in(message);
  Block block{.kind = static_cast<Block::Kind>(in.bits(2)),
              .settings = {.framing = Framing::kBare}};
  block.tokens = in.bits(10) + 1;
  block.checksum = in.bits(12);
  block.payload = in.rest();
  if (in.exhausted()) {
    throw Error(ErrorCode::kTruncated, "the message is truncated: it has under 3 bytes; resend it");
  }
  if (!block.uses_model() && block.tokens != 1) throw_damaged("its header is not a bare one");
  return block;
}

}  // namespace driftzip::legacy
