#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>

#include "base/hash.hpp"
#include "cm/strength.hpp"
#include "format/narrowing.hpp"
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
  /// The frame's stored bytes before the block, if its groups state that. Otherwise 0.
  std::uint64_t distance = 0;

  bool operator==(const Place&) const = default;

  /// A frame with groups stores a block's checksum XORed with this. Each checksum thus covers the
  /// block's position and all blocks before it, and yet a group can be taken out without decoding
  /// it.
  [[nodiscard]] std::uint32_t checksum_mask() const {
    return position == 0 ? 0 : static_cast<std::uint32_t>(fold(fold(0, position), previous));
  }
};

/// What all the blocks of a group that use the context model must agree on. Each carries it.
struct ContextSettings {
  cm::Strength strength = cm::Strength::kFast;
  std::optional<std::uint32_t> prime;  ///< The checksum of the priming text.

  bool operator==(const ContextSettings&) const = default;
};

struct Block {
  enum class Kind {
    kStored,
    kZstd,
    kModel,  ///< The language model codes all of it.
    kModelWithSide,
    kContext,  ///< The context model codes all of it.
    kRouted,   ///< The language model codes some spans, and the context model the rest.
  };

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

  // If it uses the context model.
  ContextSettings context;
  std::optional<Narrowing> narrowing;
  /// If it does not: the context model learns from its bytes, and does not merely copy from them.
  bool learnt = false;
  /// All that it takes in an archive, with the magic number or group header. Set when it is parsed.
  std::uint32_t archive_bytes = 0;

  [[nodiscard]] const FormatRules& rules() const { return settings.rules(); }
  /// Whether the language model codes all of it.
  [[nodiscard]] bool is_model_block() const {
    return kind == Kind::kModel || kind == Kind::kModelWithSide;
  }
  [[nodiscard]] bool uses_model() const { return is_model_block() || kind == Kind::kRouted; }
  [[nodiscard]] bool uses_context() const {
    return kind == Kind::kContext || kind == Kind::kRouted;
  }
  [[nodiscard]] bool ends_group() const { return last || closes_group; }

  /// No encoder writes more, so that the model's time is bounded by the size of the output.
  [[nodiscard]] std::uint32_t most_tokens() const {
    if (!rules().has_frame && size == 0) return kMaxBlockBytes;  // Read back, it has no size.
    return std::min(kMaxBlockTokens, rules().tokens_per_byte * size + rules().spare_tokens);
  }

  /// Where the next block of the frame stands, if this one takes `length` bytes in the archive.
  [[nodiscard]] Place next_place(std::uint64_t length) const {
    const std::uint32_t stored = checksum ^ place.checksum_mask();
    return {place.position + size, stored, first ? stored : place.tag, closes_group,
            rules().groups_state_distance ? place.distance + length : 0};
  }
  /// The same for a block that was parsed.
  [[nodiscard]] Place next_place() const { return next_place(archive_bytes); }
};

}  // namespace driftzip
