#include "format/block_writer.hpp"

#include <cassert>

#include "driftzip/error.hpp"
#include "format/bare.hpp"

namespace driftzip {

Block BlockWriter::begin(std::string_view bytes, bool last, bool closes_group) {
  assert(!ended_ && bytes.size() <= kMaxBlockBytes);
  if (framing_ == Framing::kBare && !last) {
    throw Error(ErrorCode::kInvalidOption,
                "a bare message holds at most 128 KiB; split the input, or leave out --bare");
  }
  if (framing_ == Framing::kFrameV1) frame_checksum_.add(bytes);
  return {.first = blocks_ == 0 && place_.position == 0,
          .last = last,
          .size = static_cast<std::uint32_t>(bytes.size()),
          .checksum = checksum32(bytes),
          .frame_checksum = frame_checksum_.value(),
          .payload = std::string(bytes),
          .settings = {.framing = framing_},
          .place = place_,
          .closes_group = closes_group && !last && framing_ == Framing::kFrameV2};
}

std::string BlockWriter::lay_out(const Block& block) const {
  assert(block.settings.framing == framing_);
  return framing_ == Framing::kBare ? write_bare(block) : write_block(block, !settings_written_);
}

std::string BlockWriter::write(const Block& block) {
  std::string bytes = lay_out(block);
  ++blocks_;
  place_ = block.next_place();
  settings_written_ = !block.closes_group && (settings_written_ || block.uses_model());
  ended_ = block.last;
  return bytes;
}

bool holds_bytes(const Block& block, std::string_view bytes) {
  if (block.settings.framing == Framing::kBare) {
    return (checksum32(bytes) & kBareChecksumMask) == block.checksum;
  }
  return bytes.size() == block.size && checksum32(bytes) == block.checksum;
}

}  // namespace driftzip
