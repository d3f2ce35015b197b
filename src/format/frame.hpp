// Frames and blocks: the outer layer of a .drz file. docs/format.md specifies it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "driftzip/error.hpp"
#include "format/settings.hpp"

namespace driftzip {

inline constexpr int kFormatVersion = 1;
inline constexpr std::uint32_t kMaxBlockBytes = 1U << 17;
/// The first byte of a frame. It never occurs in UTF-8.
inline constexpr char kMagicByte = '\xF7';

struct Block {
  enum class Kind { kStored, kZstd, kModel, kModelWithSide };

  Kind kind = Kind::kStored;
  bool first = true;  ///< In its frame.
  bool last = true;
  std::uint32_t size = 0;      ///< Of the original bytes.
  std::uint32_t checksum = 0;  ///< Of the original bytes.
  /// Of the whole frame's original bytes. Only in the last of several blocks.
  std::uint64_t frame_checksum = 0;
  /// Shorter than `size`, unless the block is stored.
  std::string payload;

  // For model blocks only.
  Settings settings;
  std::uint32_t tokens = 0;  ///< From 1 to `size`.
  bool mixed = false;

  [[nodiscard]] bool uses_model() const { return kind >= Kind::kModel; }
};

/// `with_settings` is for the first model block of a frame.
std::string write_block(const Block& block, bool with_settings);

[[noreturn]] void throw_not_an_archive();

/// Throws kDamaged for what follows whole frames and is neither a frame nor padding.
[[noreturn]] void throw_trailing_data(const std::string& where, const std::string& remedy);

/// Whether the only fault is such trailing data. All that came before it has then been decoded.
[[nodiscard]] bool is_trailing_data(const Error& error);

/// Cuts a stream of frames into blocks, as its bytes arrive. Zero bytes after a frame are padding.
class FrameParser {
 public:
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
    return seen_frame_ && !in_frame_ && consumed_ == buffer_.size();
  }

 private:
  void skip_padding();
  void check_magic(std::string_view bytes) const;

  std::string buffer_;
  std::uint64_t discarded_ = 0;  ///< Bytes that came before the buffer.
  std::size_t consumed_ = 0;
  bool in_frame_ = false;
  bool seen_frame_ = false;
  std::optional<Settings> settings_;
};

}  // namespace driftzip
