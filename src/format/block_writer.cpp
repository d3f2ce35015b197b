#include "format/block_writer.hpp"

#include <cassert>

#include "driftzip/error.hpp"
#include "format/legacy/bare.hpp"

namespace driftzip {

Block BlockWriter::begin(std::string_view bytes, bool last, bool closes_group) {
  assert(!ended_ && bytes.size() <= kMaxBlockBytes);
  if (!rules().has_frame && !last) {
    throw Error(ErrorCode::kInvalidOption,
                "a bare message holds at most 128 KiB; split the input, or leave out --bare");
  }
  if (!rules().has_groups) frame_checksum_.add(bytes);
  return {.first = blocks_ == 0 && place_.position == 0,
          .last = last,
          .size = static_cast<std::uint32_t>(bytes.size()),
          .checksum = checksum32(bytes),
          .frame_checksum = frame_checksum_.value(),
          .payload = std::string(bytes),
          .settings = {.framing = framing_},
          .place = place_,
          .closes_group = closes_group && !last && rules().has_groups};
}

std::string BlockWriter::lay_out(const Block& block) const {
  assert(block.settings.framing == framing_);
  return rules().has_frame ? write_block(block, !settings_written_) : legacy::write_bare(block);
}

std::string BlockWriter::write(const Block& block) {
  std::string bytes = lay_out(block);
  ++blocks_;
  place_ = block.next_place(bytes.size());
  settings_written_ = !block.closes_group && (settings_written_ || block.uses_model());
  ended_ = block.last;
  return bytes;
}

bool holds_bytes(const Block& block, std::string_view bytes) {
  if (!block.rules().has_frame) {
    return (checksum32(bytes) & legacy::kBareChecksumMask) == block.checksum;
  }
  return bytes.size() == block.size && checksum32(bytes) == block.checksum;
}

}  // namespace driftzip
