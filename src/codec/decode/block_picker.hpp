// Chooses the blocks that a range needs, and keeps account of what damage has cost.
//
// A block's offset is its frame's, plus its position. A group is known to be needed only once a
// block of it reaches the range, so its earlier blocks are held until then. Damage that is proven
// to lie inside one frame loses a known range, since the next group states its position. Any other
// may hide an unknown number of bytes: no range after it is given, and a recovery says so.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>

#include "codec/decode/losses.hpp"
#include "driftzip/options.hpp"
#include "format/salvager.hpp"

namespace driftzip {

class BlockPicker {
 public:
  static constexpr std::uint64_t kMostHeld = std::uint64_t{16} << 20;

  struct Picked {
    Block block;
    std::uint64_t offset = 0;  ///< Of its bytes in the whole original.
  };

  /// Without `recover`, a loss that may touch the range is thrown at once. A group that would take
  /// more than `most_held` bytes to hold is decoded, in case it is needed.
  BlockPicker(Range range, bool recover, std::uint64_t most_held = kMostHeld)
      : range_(range), recover_(recover), most_held_(most_held) {}

  /// Takes the archive's next sound block, and the damage before it. `next` must have run dry.
  void add(Block block, const std::optional<Damage>& damage);
  /// The next block to decode.
  std::optional<Picked> next();

  /// Under `recover`: a block from `next` did not decode, so the rest of its group is lost too.
  void lose_group(const Picked& picked, const Error& cause);

  /// The part of a block that lies in the range, counted from the block's start.
  [[nodiscard]] Range wanted_of(std::uint64_t offset, std::uint64_t size) const;
  /// Whether no later block can matter.
  [[nodiscard]] bool satisfied() const;

  /// Takes the damage before the end of the input. Throws if anything was lost or damaged.
  void finish(const std::optional<Damage>& damage);

 private:
  [[nodiscard]] bool is_stray(const Block& block) const;
  void locate(const Block& block, const std::optional<Damage>& damage);
  void lose(Loss loss, const Error& cause);
  [[nodiscard]] std::string report() const;

  Range range_;
  bool recover_;
  std::uint64_t most_held_;

  std::uint64_t frame_offset_ = 0;
  std::uint64_t end_ = 0;       ///< Of the last block.
  std::optional<Place> place_;  ///< Where the block after that one should stand.
  bool in_frame_ = false;
  /// Only the last block of a frame without groups shows that the offsets in it are right.
  bool ungrouped_ = false;

  std::deque<Picked> blocks_;  ///< Of the current group.
  std::uint64_t held_ = 0;     ///< The memory that they take.
  bool needed_ = false;        ///< They are to be decoded.
  bool group_is_lost_ = false;

  std::optional<Error> cause_;  ///< Of the first damage.
  Losses losses_;
  bool may_be_out_of_place_ = false;
};

}  // namespace driftzip
