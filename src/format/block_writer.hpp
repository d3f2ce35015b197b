#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/checksum.hpp"
#include "format/frame.hpp"

namespace driftzip {

/// Lays out one input's blocks in any framing, and keeps what ties each to those before it.
class BlockWriter {
 public:
  /// With a `place`, it goes on with a frame whose groups up to there are written.
  explicit BlockWriter(Framing framing, Place place = {}) : framing_(framing), place_(place) {}

  /// The next block as a stored one, with its place and checksums. The caller may change how it is
  /// coded, and must `write` it before the next call. `closes_group` counts only where there are
  /// groups. Throws if the framing has no room for the block.
  [[nodiscard]] Block begin(std::string_view bytes, bool last, bool closes_group);

  [[nodiscard]] std::size_t size_of(const Block& block) const { return lay_out(block).size(); }
  [[nodiscard]] std::string write(const Block& block);

  [[nodiscard]] Framing framing() const { return framing_; }
  [[nodiscard]] const FormatRules& rules() const { return rules_of(framing_); }
  [[nodiscard]] bool ended() const { return ended_; }
  /// Whether the current group has had a model block.
  [[nodiscard]] bool settings_written() const { return settings_written_; }
  /// What has been written: blocks, and their original bytes.
  [[nodiscard]] std::uint64_t blocks() const { return blocks_; }
  [[nodiscard]] std::uint64_t position() const { return place_.position; }
  /// Of the next block.
  [[nodiscard]] const Place& place() const { return place_; }

 private:
  [[nodiscard]] std::string lay_out(const Block& block) const;

  Framing framing_;
  std::uint64_t blocks_ = 0;
  Place place_;
  bool settings_written_ = false;
  bool ended_ = false;
  Checksum64 frame_checksum_;
};

/// Whether these are the bytes that the block's size and checksum stand for.
bool holds_bytes(const Block& block, std::string_view bytes);

}  // namespace driftzip
