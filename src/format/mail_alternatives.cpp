#include "format/mail_alternatives.hpp"

#include <algorithm>

namespace driftzip {
namespace {

/// Enough for 8 GiB in full blocks, and remembered in about 3 MB.
constexpr std::size_t kMostBlocks = 1 << 16;

std::uint64_t hash_of(const Block& block) {
  const std::uint64_t place = fold(fold(0, block.place.position), block.place.previous);
  return fold(fold(fold(place, block.checksum), block.size), 2 * block.first + block.last);
}

}  // namespace

bool MailAlternatives::add(const Block& block) {
  Count& count = counts_[hash_of(block)];
  if (counts_.size() > kMostBlocks) {
    throw Error(ErrorCode::kLimit,
                "the mail has too many blocks to compare its plain and HTML forms; save one form "
                "as a file, and decompress that");
  }
  ++blocks_in_part_;
  if (count.part != part_) count = {.passed = count.passed, .part = part_};
  if (++count.in_part <= count.passed) return false;
  ++count.passed;
  return true;
}

void MailAlternatives::end_part(const MailFault& fault) {
  if (!fault.error && !fault.has_stump) {
    most_sound_blocks_ = std::max(most_sound_blocks_, blocks_in_part_);
  } else if (blocks_in_part_ > blocks_before_fault_ ||
             (blocks_in_part_ == blocks_before_fault_ && !fault_.error)) {
    fault_ = fault;
    blocks_before_fault_ = blocks_in_part_;
  }
  blocks_in_part_ = 0;
  ++part_;
}

MailFault MailAlternatives::fault() const {
  return most_sound_blocks_ > blocks_before_fault_ ? MailFault{} : fault_;
}

}  // namespace driftzip
