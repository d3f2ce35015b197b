#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>

#include "format/frame.hpp"

namespace driftzip {

/// A stretch of an archive that held no sound block.
struct Damage {
  Error cause;
  /// If it starts with a frame's first block whose header could be read: the tag of that frame.
  std::optional<std::uint32_t> tag;
};

/// Cuts frames into blocks as FrameParser does, but goes on after damage: it searches byte by byte
/// for a group or a frame whose first block passes its CRC, and so trusts no length field.
class Salvager {
 public:
  void feed(std::string_view bytes);
  /// Says that no more bytes will come.
  void close() { closed_ = true; }

  /// Nullopt if more bytes are needed, or after `close` at the end.
  std::optional<Block> next();
  /// What lay before the block that `next` has just given, or before the end.
  std::optional<Damage> take_damage() { return std::exchange(damage_, std::nullopt); }

 private:
  void begin_search(const Error& cause);
  bool find_marker();

  FrameParser parser_;
  bool closed_ = false;
  bool searching_ = false;
  bool in_frame_ = false;
  /// The block in work is of version 1, whose stored bytes may hold another archive as it is.
  bool unscrambled_ = false;
  std::optional<Damage> damage_;
};

}  // namespace driftzip
