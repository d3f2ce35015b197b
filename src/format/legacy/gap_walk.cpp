#include "format/legacy/gap_walk.hpp"

#include <utility>

#include "format/block_header.hpp"

namespace driftzip::legacy {
namespace {

constexpr std::size_t kMagicBytes = 2;
constexpr std::size_t kGroupHeaderBytes = 16;

}  // namespace

GapWalk::GapWalk(std::uint64_t offset, FrameParser::Expectation expected)
    : offset_(offset), expected_(std::move(expected)) {
  if (!expected_.in_frame) expected_ = {.framing = Framing::kFrameV2};
  lost_ = expected_.framing != Framing::kFrameV2;
}

bool GapWalk::step(std::string_view bytes) try {
  Reader in(bytes);
  if (expected_.place.opens_group) in.bytes(expected_.in_frame ? kGroupHeaderBytes : kMagicBytes);
  Block block{.settings = {.framing = expected_.framing}, .place = expected_.place};
  const std::optional<Header> header = read_header(in, expected_.settings, block);
  if (!header) return false;
  offset_ += in.offset() + header->payload_size + kBlockTrailerBytes;
  expected_.advance_past(block);
  lost_ = block.last;
  return true;
} catch (const Error&) {
  return lost_ = true;
}

std::size_t GapWalk::follow(std::string_view bytes, std::uint64_t offset, std::size_t count,
                            bool closed) {
  while (!lost_ && offset_ < offset + count) {
    if (step(bytes.substr(offset_ - offset))) continue;
    if (!closed) return offset_ - offset;
    lost_ = true;
  }
  return count;
}

bool GapWalk::arrives_at(const Block& block, std::uint64_t offset) const {
  return !lost_ && offset_ == offset && block.settings.framing == expected_.framing &&
         expected_.place.opens_group && block.place.position == expected_.place.position;
}

}  // namespace driftzip::legacy
