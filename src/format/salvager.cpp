#include "format/salvager.hpp"

namespace driftzip {
namespace {

bool opens_frame(std::string_view bytes, unsigned version) {
  return bytes.starts_with(kMagicByte) && byte_at(bytes, 1) == (kMagicNibble << 4 | version);
}

}  // namespace

void Salvager::feed(std::string_view bytes) { parser_.feed(bytes); }

std::optional<Block> Salvager::next() {
  while (!searching_ || find_marker()) {
    try {
      if (std::optional<Block> block = parser_.next()) {
        searching_ = false;
        in_frame_ = !block->last;
        unscrambled_ = in_frame_ && block->settings.framing == Framing::kFrameV1;
        return block;
      }
      if (closed_) parser_.finish();
      break;
    } catch (const Error& error) {
      searching_ ? parser_.resynchronize(1) : begin_search(error);
    }
  }
  return std::nullopt;
}

/// The search starts at the block that failed, as that may be a sound group out of its place.
void Salvager::begin_search(const Error& cause) {
  searching_ = true;
  unscrambled_ = unscrambled_ || (!in_frame_ && opens_frame(parser_.unread(), 1));
  damage_ = {cause, in_frame_ ? std::nullopt : parser_.failed_checksum()};
}

bool Salvager::find_marker() {
  const std::string_view bytes = parser_.unread();
  std::size_t at = 0;
  for (; at + 1 < bytes.size(); ++at) {
    if (bytes[at] != kMagicByte) continue;
    const std::string_view rest = bytes.substr(at);
    // A frame that has lost only its version can still show groups.
    const bool group = byte_at(rest, 1) == kGroupByte && !(unscrambled_ && in_frame_);
    if (group || (!unscrambled_ && (opens_frame(rest, 1) || opens_frame(rest, 2)))) break;
  }
  parser_.resynchronize(at);
  return at + 1 < bytes.size();
}

}  // namespace driftzip
