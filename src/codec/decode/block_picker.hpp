// Chooses the blocks that a range needs, and keeps account of what damage has cost.
//
// A block's offset is its frame's, plus its position. A group is known to be needed only once a
// block of it reaches the range, so its earlier blocks are held until then. Damage inside a frame
// loses a known range, since the next group states its position. Damage that takes the end of a
// frame loses an unknown number of bytes, and later offsets leave those out.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "driftzip/options.hpp"
#include "format/salvager.hpp"

namespace driftzip {

class BlockPicker {
 public:
  struct Picked {
    Block block;
    std::uint64_t offset = 0;  ///< Of its bytes in the whole original.
  };

  /// Without `recover`, a loss that may touch the range is thrown at once.
  BlockPicker(Range range, bool recover) : range_(range), recover_(recover) {}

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
  void lose(Range lost, const Error& cause);
  [[nodiscard]] std::string report() const;

  Range range_;
  bool recover_;

  std::uint64_t frame_offset_ = 0;
  std::uint64_t end_ = 0;       ///< Of the last block.
  std::optional<Place> place_;  ///< Where the block after that one should stand.
  bool in_frame_ = false;
  bool version_1_ = false;

  std::deque<Picked> blocks_;  ///< Of the current group.
  bool needed_ = false;        ///< They are to be decoded.
  bool group_is_lost_ = false;

  std::optional<Error> cause_;  ///< Of the first damage.
  std::vector<Range> losses_;   ///< A length of kToTheEnd is unknown.
  bool may_be_out_of_place_ = false;
};

}  // namespace driftzip
