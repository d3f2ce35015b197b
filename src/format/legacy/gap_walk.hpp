#pragma once

#include <cstdint>
#include <string_view>

#include "format/frame.hpp"

namespace driftzip::legacy {

/// Proves that a damaged stretch of a version 2 frame hides no other frame.
///
/// Two such frames that begin with the same block have the same tag, so a group found after damage
/// could belong to either. The walk steps over the damaged stretch by its blocks' headers, and
/// ignores their CRCs. If it arrives exactly at the group, with the position that the group states,
/// then the stretch was whole blocks of this frame.
class GapWalk {
 public:
  /// Starts at the block that failed, `offset` bytes into the input.
  GapWalk(std::uint64_t offset, FrameParser::Expectation expected);

  /// Walks on until it has passed `count` of the `bytes`, which start `offset` bytes into the
  /// input. Returns how many of those it is done with: fewer if a header is not whole, and more may
  /// come.
  std::size_t follow(std::string_view bytes, std::uint64_t offset, std::size_t count, bool closed);

  /// Whether the walk stands at this block, which starts `offset` bytes into the input.
  [[nodiscard]] bool arrives_at(const Block& block, std::uint64_t offset) const;

 private:
  /// False if more bytes are needed.
  bool step(std::string_view bytes);

  std::uint64_t offset_;
  FrameParser::Expectation expected_;
  bool lost_ = false;  ///< It met a header that makes no sense, or the frame's end.
};

}  // namespace driftzip::legacy
