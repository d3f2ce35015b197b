#pragma once

#include <memory>
#include <optional>

#include "base/checksum.hpp"
#include "codec/decode/block_decoder.hpp"
#include "format/archive_reader.hpp"
#include "format/zstd_codec.hpp"

namespace driftzip {

/// Decodes one archive. It pauses at each model block, so that the blocks of several archives can
/// share the engine.
class Unpacker {
 public:
  /// No byte reaches `sink` before its block's checksum holds.
  Unpacker(Runtime& runtime, Stream::Sink sink);

  [[nodiscard]] ArchiveReader& input() { return input_; }

  /// Gives the next block's bytes, decoded elsewhere. They are checked like any others.
  void supply(std::optional<std::string> bytes) { supplied_ = std::move(bytes); }

  /// Goes as far as the input allows. Returns null there, or else a block that must be run to its
  /// end before the next call.
  BlockDecoder* resume();

  /// As Stream::sound_bytes.
  [[nodiscard]] std::uint64_t sound_bytes() const { return sound_; }

 private:
  void start_model_block();
  [[nodiscard]] std::string decode_plain_block();
  void check_room(std::uint64_t bytes) const;
  void release(const std::string& bytes);

  Runtime& runtime_;
  Stream::Sink sink_;
  ArchiveReader input_;
  std::uint64_t released_ = 0;
  std::uint64_t sound_ = 0;

  // Of the current frame.
  Checksum64 checksum_;
  RecentBytes recent_;
  std::unique_ptr<Memory> memory_;

  Block block_;
  std::optional<std::string> supplied_;
  std::unique_ptr<BlockDecoder> decoder_;
};

}  // namespace driftzip
