#pragma once

#include <algorithm>
#include <cstdint>
#include <string>

#include "base/hash.hpp"
#include "format/settings.hpp"

namespace driftzip {

inline constexpr std::uint32_t kMaxBlockBytes = 1U << 17;
inline constexpr std::uint32_t kMaxBlockTokens = 3 * kMaxBlockBytes;

/// Where a block stands in its frame. A frame of version 1 is one group, and checks none of it.
struct Place {
  std::uint64_t position = 0;  ///< The original bytes before the block.
  std::uint32_t previous = 0;  ///< The stored checksum of the block before.
  std::uint32_t tag = 0;       ///< The stored checksum of the frame's first block.
  bool opens_group = true;     ///< Nothing in the block refers to those before it.

  bool operator==(const Place&) const = default;

  /// A frame with groups stores a block's checksum XORed with this. Each checksum thus covers the
  /// block's position and all blocks before it, and yet a group can be taken out without decoding
  /// it.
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
  bool closes_group = false;  ///< The next block opens a group.

  [[nodiscard]] const FormatRules& rules() const { return settings.rules(); }
  [[nodiscard]] bool uses_model() const { return kind >= Kind::kModel; }

  /// No encoder writes more, so that the model's time is bounded by the size of the output.
  [[nodiscard]] std::uint32_t most_tokens() const {
    if (!rules().has_frame && size == 0) return kMaxBlockBytes;  // Read back, it has no size.
    return std::min(kMaxBlockTokens, rules().tokens_per_byte * size + rules().spare_tokens);
  }

  /// Where the next block of the frame stands.
  [[nodiscard]] Place next_place() const {
    const std::uint32_t stored = checksum ^ place.checksum_mask();
    return {place.position + size, stored, first ? stored : place.tag, closes_group};
  }
};

}  // namespace driftzip
