#pragma once

#include <cstdint>
#include <string>

#include "base/hash.hpp"
#include "format/settings.hpp"

namespace driftzip {

inline constexpr std::uint32_t kMaxBlockBytes = 1U << 17;
/// Version 2's header cannot state a smaller model block.
inline constexpr std::uint32_t kMinModelBlockBytes = 4;

/// Where a block stands in its frame. Version 2 checks all of it; in version 1 a frame is one
/// group.
struct Place {
  std::uint64_t position = 0;  ///< The original bytes before the block.
  std::uint32_t previous = 0;  ///< The stored checksum of the block before.
  std::uint32_t tag = 0;       ///< The stored checksum of the frame's first block.
  bool opens_group = true;     ///< Nothing in the block refers to those before it.

  bool operator==(const Place&) const = default;

  /// Version 2 stores a block's checksum XORed with this. Each checksum thus covers the block's
  /// position and all blocks before it, and yet a group can be taken out without decoding it.
  [[nodiscard]] std::uint32_t checksum_mask() const {
    return position == 0 ? 0 : static_cast<std::uint32_t>(fold(fold(0, position), previous));
  }
};

struct Block {
  enum class Kind { kStored, kZstd, kModel, kModelWithSide };

  Kind kind = Kind::kStored;
  bool first = true;  ///< In its frame.
  bool last = true;
  std::uint32_t size = 0;      ///< Of the original bytes.
  std::uint32_t checksum = 0;  ///< Of the original bytes.
  /// Version 1 only, in the last of several blocks: of the whole frame's original bytes.
  std::uint64_t frame_checksum = 0;
  /// Shorter than `size`, unless the block is stored.
  std::string payload;

  // For model blocks only, but for the settings' framing. `open_payload` completes the last two.
  Settings settings;
  std::uint32_t tokens = 0;  ///< As far as the header has room for them.
  bool mixed = false;        ///< In version 1's header.

  Place place;
  bool closes_group = false;  ///< Version 2 only: the next block opens a group.

  [[nodiscard]] bool uses_model() const { return kind >= Kind::kModel; }

  /// Where the next block of the frame stands.
  [[nodiscard]] Place next_place() const {
    const std::uint32_t stored = checksum ^ place.checksum_mask();
    return {place.position + size, stored, first ? stored : place.tag, closes_group};
  }
};

}  // namespace driftzip
