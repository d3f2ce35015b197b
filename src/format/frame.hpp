// Frames and blocks: the outer layer of a .drz file. docs/format.md specifies it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "driftzip/error.hpp"
#include "format/block.hpp"
#include "format/prefix_crcs.hpp"
#include "format/reader.hpp"

namespace driftzip {

/// The first byte of a frame. It never occurs in UTF-8.
inline constexpr char kMagicByte = '\xF7';
/// The high half of a frame's second byte. The low half is the version.
inline constexpr unsigned kMagicNibble = 0xD;
/// The same for a group's header, which opens each group of a frame but the first.
inline constexpr unsigned kGroupNibble = 0xE;
/// A block ends with its checksum and its CRC.
inline constexpr std::size_t kBlockTrailerBytes = 6;

/// The framing of the frame, or of the group, whose marker these bytes start with.
std::optional<Framing> frame_marked_by(std::string_view bytes);
std::optional<Framing> group_marked_by(std::string_view bytes);

/// `with_settings` is for the first model block of a group.
std::string write_block(const Block& block, bool with_settings);

[[noreturn]] void throw_not_an_archive();

/// Throws kDamaged for what follows whole frames and is neither a frame nor padding.
[[noreturn]] void throw_trailing_data(const std::string& where, const std::string& remedy);

/// Whether the only fault is such trailing data. All that came before it has then been decoded.
[[nodiscard]] bool is_trailing_data(const Error& error);

/// Cuts a stream of frames into blocks, as its bytes arrive. Zero bytes after a frame are padding.
class FrameParser {
 public:
  /// What the next block must agree with.
  struct Expectation {
    bool in_frame = false;
    Framing framing = Framing::kUnset;  ///< Of the current frame.
    Place place;
    std::optional<Settings> settings;  ///< Of the current group.

    void advance_past(const Block& block);
  };

  void feed(std::string_view bytes);

  /// The next block, with its CRC checked, or nullopt if more bytes are needed.
  /// Throws kNotAnArchive, kTooNew or kDamaged.
  std::optional<Block> next();

  /// Call when `next` wants more and there is no more. Throws unless a frame has just ended.
  void finish() const;

  /// How many of the bytes fed belong to the blocks returned, or to padding that was skipped.
  [[nodiscard]] std::uint64_t offset() const { return discarded_ + consumed_; }
  /// Whether a frame has ended, and nothing of another has been fed.
  [[nodiscard]] bool at_frame_end() const {
    return seen_frame_ && !expected_.in_frame && consumed_ == buffer_.size();
  }

  /// For a search after damage: forgets the frame and `bytes` unread bytes. The next block must
  /// open a frame or a group, and a group may state any place.
  void resynchronize(std::size_t bytes);
  [[nodiscard]] std::string_view unread() const {
    return std::string_view(buffer_).substr(consumed_);
  }
  [[nodiscard]] const Expectation& expected() const { return expected_; }

 private:
  void skip_padding();
  [[nodiscard]] Framing check_magic(std::string_view bytes) const;
  [[nodiscard]] Block open_block(std::string_view bytes, Reader& in) const;
  [[nodiscard]] std::uint16_t crc_of_unread(const Block& block, std::size_t bytes);

  std::string buffer_;
  std::uint64_t discarded_ = 0;  ///< Bytes that came before the buffer.
  std::size_t consumed_ = 0;
  bool seen_frame_ = false;
  Expectation expected_;
  PrefixCrcs crcs_;
  bool searching_ = false;  ///< From `resynchronize` until a sound block is found.
};

}  // namespace driftzip
