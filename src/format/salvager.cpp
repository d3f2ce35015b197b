#include "format/salvager.hpp"

namespace driftzip {

void Salvager::feed(std::string_view bytes) { parser_.feed(bytes); }

std::optional<Block> Salvager::next() {
  while (!search_ || find_marker(*search_)) {
    const std::uint64_t offset = parser_.offset();
    try {
      if (std::optional<Block> block = parser_.next()) {
        // Where a frame with distances starts, by this block's word.
        const std::uint64_t start = parser_.offset() - block->next_place().distance;
        if (search_ && damage_ && !block->first) {
          damage_->within_one_frame = block->rules().groups_state_distance
                                          ? start == frame_start_
                                          : search_->walk.arrives_at(*block, offset);
        }
        search_.reset();
        frame_start_ = block->last ? parser_.offset() : start;
        if (!block->last && !block->rules().groups_state_distance) frame_start_.reset();
        return block;
      }
      if (closed_) parser_.finish();
      break;
    } catch (const Error& error) {
      if (search_) {
        search_->next = offset + 1;
      } else {
        begin_search(error);
      }
    }
  }
  return std::nullopt;
}

/// The search starts at the block that failed, as that may be a sound group out of its place, or
/// the frame of a writer that was killed and started again.
void Salvager::begin_search(const Error& cause) {
  const FrameParser::Expectation& expected = parser_.expected();
  const std::optional<Framing> framing =
      expected.in_frame ? expected.framing : frame_marked_by(parser_.unread());
  const bool unscrambled = framing && !rules_of(*framing).has_groups;
  // A frame that has lost only its version can still show groups.
  search_ = {.start = parser_.offset(),
             .next = parser_.offset(),
             .walk = {parser_.offset(), expected},
             .hides_frames = unscrambled,
             .hides_groups = unscrambled && expected.in_frame};
  damage_ = {cause};
}

bool Salvager::find_marker(Search& search) {
  const std::string_view bytes = parser_.unread();
  const std::uint64_t offset = parser_.offset();
  std::size_t at = search.next - offset;
  for (; at + 1 < bytes.size(); ++at) {
    if (bytes[at] != kMagicByte) continue;
    const bool shows_frames = !search.hides_frames || offset + at == search.start;
    if (shows_frames && frame_marked_by(bytes.substr(at))) break;
    if (!search.hides_groups && group_marked_by(bytes.substr(at))) break;
  }
  search.next = offset + at;
  const std::size_t passed = search.walk.follow(bytes, offset, at, closed_);
  parser_.resynchronize(passed);
  return passed == at && at + 1 < bytes.size();
}

}  // namespace driftzip
