#include "codec/decode/block_picker.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cassert>

namespace driftzip {
namespace {

constexpr std::uint64_t kUnknown = Range::kToTheEnd;

std::uint64_t end_of(Range range) {
  return range.start + std::min(range.length, Range::kToTheEnd - range.start);
}

Error missing_group() {
  return {ErrorCode::kDamaged,
          "the archive is damaged (a group is missing or out of order); restore it from another "
          "copy"};
}

/// Whether the damage began with the first block of this block's frame.
bool follows_its_start(const Block& block, const std::optional<Damage>& damage) {
  return !block.first && damage && damage->tag == block.place.tag;
}

}  // namespace

Range BlockPicker::wanted_of(std::uint64_t offset, std::uint64_t size) const {
  const std::uint64_t first = std::clamp(range_.start, offset, offset + size);
  return {first - offset, std::clamp(end_of(range_), offset, offset + size) - first};
}

/// A group of this frame that lies before the place reached, or one of a look-alike frame.
bool BlockPicker::is_stray(const Block& block) const {
  if (!place_ || block.first || version_1_ || block.place.tag != place_->tag) return false;
  return !in_frame_ || (block.place.position <= place_->position && block.place != *place_);
}

void BlockPicker::locate(const Block& block, const std::optional<Damage>& damage) {
  const Error cause = damage ? damage->cause : missing_group();
  if (damage && !cause_) cause_ = cause;
  if (block.first || !in_frame_ || block.place.tag != place_.value_or(Place{}).tag) {
    // Damage between frames could have been whole frames, unless it is this one's first block.
    if (in_frame_ || (damage && !follows_its_start(block, damage))) lose({end_, kUnknown}, cause);
    frame_offset_ = end_;
  }
  const std::uint64_t offset = frame_offset_ + block.place.position;
  if (offset > end_) lose({end_, offset - end_}, cause);
  end_ = offset + block.size;
  place_ = block.next_place();
  in_frame_ = !block.last;
  version_1_ = block.settings.framing == Framing::kFrameV1;
}

void BlockPicker::add(Block block, const std::optional<Damage>& damage) {
  assert(!needed_ || blocks_.empty());
  if (is_stray(block) && (in_frame_ || !follows_its_start(block, damage))) {
    if (!cause_) cause_ = missing_group();
    // It may as well belong to a further frame with the same start, whose size nothing tells.
    if (!in_frame_ || range_ != Range{}) lose({end_, kUnknown}, missing_group());
    return;
  }
  locate(block, damage);
  if (block.place.opens_group) {
    blocks_.clear();
    // Only the last block of a version 1 frame shows that the offsets in it and after it are right.
    needed_ = range_ == Range{} || (version_1_ && !block.last);
    group_is_lost_ = false;
  }
  const std::uint64_t offset = end_ - block.size;
  if (group_is_lost_) return lose({offset, block.size}, missing_group());
  needed_ = needed_ || wanted_of(offset, block.size).length > 0;
  blocks_.push_back({std::move(block), offset});
}

std::optional<BlockPicker::Picked> BlockPicker::next() {
  if (!needed_ || blocks_.empty()) return std::nullopt;
  Picked picked = std::move(blocks_.front());
  blocks_.pop_front();
  return picked;
}

void BlockPicker::lose_group(const Picked& picked, const Error& cause) {
  assert(recover_);
  if (!cause_) cause_ = cause;
  may_be_out_of_place_ = may_be_out_of_place_ || (version_1_ && !picked.block.first);
  lose({picked.offset, end_ - picked.offset}, cause);
  blocks_.clear();
  group_is_lost_ = true;
}

void BlockPicker::lose(Range lost, const Error& cause) {
  if (lost.length == 0 || lost.start >= end_of(range_) || end_of(lost) <= range_.start) return;
  if (!recover_) throw Error(cause);
  if (losses_.empty()) cause_ = cause;
  if (!losses_.empty() && losses_.back() == lost) return;
  may_be_out_of_place_ = may_be_out_of_place_ || (version_1_ && in_frame_);
  if (!losses_.empty() && lost.length != kUnknown && end_of(losses_.back()) == lost.start) {
    losses_.back().length += lost.length;
  } else {
    losses_.push_back(lost);
  }
}

bool BlockPicker::satisfied() const {
  return place_ && end_ >= end_of(range_) && !(version_1_ && in_frame_);
}

void BlockPicker::finish(const std::optional<Damage>& damage) {
  if (damage && !place_) throw Error(damage->cause);
  if (!satisfied() && (damage || in_frame_)) {
    const Error cause = damage ? damage->cause : missing_group();
    const std::uint64_t last_wanted = end_of(range_) - 1;
    // A version 1 frame is in doubt until its end, wherever the range lies.
    lose({version_1_ && in_frame_ ? std::min(end_, last_wanted) : end_, kUnknown}, cause);
  }
  // Damage away from a range is no concern of its reader.
  if (!losses_.empty() || (cause_ && range_ == Range{})) throw Error(ErrorCode::kDamaged, report());
  if (range_.start <= end_) return;
  throw Error(ErrorCode::kInvalidOption,
              fmt::format("the range starts at byte {}, but the original has only {} bytes; give "
                          "an earlier start",
                          range_.start, end_));
}

std::string BlockPicker::report() const {
  std::string lost;
  for (std::size_t i = 0; i < losses_.size(); ++i) {
    const auto [start, length] = losses_[i];
    lost += i == 0 ? "Lost, counting from 0: " : "; ";
    if (length != kUnknown) {
      lost += fmt::format("bytes {} to {} ({} bytes)", start, start + length - 1, length);
    } else if (i + 1 < losses_.size() && losses_[i + 1].start == start &&
               losses_[i + 1].length != kUnknown) {
      lost += fmt::format("perhaps whole frames at byte {}", start);
    } else {
      lost += fmt::format("an unknown number of bytes from byte {}", start);
    }
  }
  return fmt::format("{}. {}. The rest is recovered{}", cause_.value_or(missing_group()).what(),
                     lost.empty() ? "No bytes are lost" : lost,
                     may_be_out_of_place_
                         ? ", but version 1 cannot show that no block is missing before a loss"
                         : "");
}

}  // namespace driftzip
