#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>

#include "format/frame.hpp"
#include "format/legacy/gap_walk.hpp"

namespace driftzip {

/// A stretch of an archive that held no sound block.
struct Damage {
  Error cause;
  /// Whether the stretch is proven to hold only blocks of the frame that goes on after it. If not,
  /// it may hide the end of one frame and the start of another, and so any number of bytes.
  bool within_one_frame = false;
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
  /// The state of a search for the next sound block.
  struct Search {
    std::uint64_t start;  ///< The offset of the block that failed.
    std::uint64_t next;   ///< The first offset that has not been tried.
    legacy::GapWalk walk;
    /// The block is of version 1, whose stored bytes may hold another archive as it is. So a marker
    /// inside it proves nothing.
    bool hides_frames;
    bool hides_groups;
  };

  void begin_search(const Error& cause);
  /// Moves the parser to the next marker. False if more bytes are needed.
  bool find_marker(Search& search);

  FrameParser parser_;
  bool closed_ = false;
  /// The offset of the frame that the next block should belong to, where groups can state it.
  std::optional<std::uint64_t> frame_start_ = 0;
  std::optional<Search> search_;
  std::optional<Damage> damage_;
};

}  // namespace driftzip
