#include "codec/decode/block_picker.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cassert>

namespace driftzip {
namespace {

using Extent = Loss::Extent;

std::uint64_t end_of(Range range) {
  return range.start + std::min(range.length, Range::kToTheEnd - range.start);
}

Error missing_group() {
  return {ErrorCode::kDamaged,
          "the archive is damaged (a group is missing or out of order); restore it from another "
          "copy"};
}

}  // namespace

Range BlockPicker::wanted_of(std::uint64_t offset, std::uint64_t size) const {
  const std::uint64_t first = std::clamp(range_.start, offset, offset + size);
  return {first - offset, std::clamp(end_of(range_), offset, offset + size) - first};
}

/// A group of this frame that lies before the place reached, or one of a look-alike frame.
bool BlockPicker::is_stray(const Block& block) const {
  if (!place_ || block.first || ungrouped_ || block.place.tag != place_->tag) return false;
  return !in_frame_ || (block.place.position <= place_->position && block.place != *place_);
}

void BlockPicker::locate(const Block& block, const std::optional<Damage>& damage) {
  const Error cause = damage ? damage->cause : missing_group();
  if (damage && !cause_) cause_ = cause;
  if (block.first || !in_frame_ || block.place.tag != place_.value_or(Place{}).tag) {
    if (in_frame_ || (damage && block.first)) lose({end_, 0, Extent::kUnknown}, cause);
    frame_offset_ = end_;
  }
  const std::uint64_t offset = frame_offset_ + block.place.position;
  const bool proven = block.first || !damage || damage->within_one_frame;
  lose({end_, offset - end_, proven ? Extent::kExact : Extent::kUnproven}, cause);
  end_ = offset + block.size;
  place_ = block.next_place();
  in_frame_ = !block.last;
  ungrouped_ = !block.rules().has_groups;
}

void BlockPicker::add(Block block, const std::optional<Damage>& damage) {
  assert(!needed_ || blocks_.empty());
  if (is_stray(block) && (in_frame_ || !damage || !damage->within_one_frame)) {
    if (!cause_) cause_ = missing_group();
    // It may as well belong to a further frame with the same start, whose size nothing tells.
    return lose({end_, 0, in_frame_ ? Extent::kUnproven : Extent::kUnknown}, missing_group());
  }
  locate(block, damage);
  if (block.place.opens_group) {
    blocks_.clear();
    held_ = 0;
    needed_ = range_ == Range{} || (ungrouped_ && !block.last);
    group_is_lost_ = false;
  }
  const std::uint64_t offset = end_ - block.size;
  if (group_is_lost_) return lose({offset, block.size}, missing_group());
  held_ += sizeof(Picked) + block.payload.size();
  needed_ = needed_ || wanted_of(offset, block.size).length > 0 || held_ > most_held_;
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
  may_be_out_of_place_ = may_be_out_of_place_ || (ungrouped_ && !picked.block.first);
  lose({picked.offset, end_ - picked.offset}, cause);
  blocks_.clear();
  group_is_lost_ = true;
}

void BlockPicker::lose(Loss loss, const Error& cause) {
  // A loss of uncertain size puts every later offset in doubt.
  const bool exact = loss.extent == Extent::kExact;
  if (exact && (loss.length == 0 || loss.start + loss.length <= range_.start)) return;
  if (loss.start >= end_of(range_)) return;
  if (!recover_) throw Error(cause);
  if (losses_.empty()) cause_ = cause;
  may_be_out_of_place_ = may_be_out_of_place_ || (ungrouped_ && in_frame_);
  losses_.add(loss);
}

bool BlockPicker::satisfied() const {
  return place_ && end_ >= end_of(range_) && !(ungrouped_ && in_frame_);
}

void BlockPicker::finish(const std::optional<Damage>& damage) {
  if (damage && !place_) throw Error(damage->cause);
  if (!satisfied() && (damage || in_frame_)) {
    const Error cause = damage ? damage->cause : missing_group();
    const std::uint64_t last_wanted = end_of(range_) - 1;
    // A version 1 frame is in doubt until its end, wherever the range lies.
    lose({ungrouped_ && in_frame_ ? std::min(end_, last_wanted) : end_, 0, Extent::kUnknown},
         cause);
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
  return fmt::format("{}. {}. The rest is recovered{}", cause_.value_or(missing_group()).what(),
                     losses_.describe(),
                     may_be_out_of_place_
                         ? ", but version 1 cannot show that no block is missing before a loss"
                         : "");
}

}  // namespace driftzip
