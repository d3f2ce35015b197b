#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "format/base64.hpp"
#include "format/frame.hpp"
#include "format/mail_reader.hpp"
#include "format/salvager.hpp"

namespace driftzip {

/// Blocks out of an archive in any of its forms: frames or a bare message, binary or base64.
class ArchiveReader {
 public:
  /// Frames show whether they are in base64; with `base64` they are also found inside other text.
  /// A bare message shows nothing, so it must be told.
  ArchiveReader(Framing framing, bool base64);
  /// For frames of any version, which the input itself then names.
  explicit ArchiveReader(bool base64 = false) : ArchiveReader(kNewestFraming, base64) {}

  /// Makes `next` pass over damage, except inside a mail. Must come before any bytes.
  void salvage();
  /// As Salvager::take_damage.
  std::optional<Damage> take_damage();

  void feed(std::string_view bytes);
  /// Says that no more bytes will come.
  void close();
  [[nodiscard]] bool closed() const { return closed_; }

  /// Nullopt if more bytes are needed, or after `close` at the end. Throws if the archive is
  /// foreign, too new, damaged or truncated. kNotAnArchive comes before any block, or never.
  std::optional<Block> next();

  /// Where in the input the last block ended. Nullopt unless the input is binary frames.
  [[nodiscard]] std::optional<std::uint64_t> offset() const;
  /// Whether the input so far ends with a whole frame.
  [[nodiscard]] bool at_frame_end() const;

 private:
  void feed_bare(std::string_view bytes);
  void feed_frames(std::string_view bytes);
  std::optional<Block> next_of_frames();
  std::optional<Block> first_of_frames();
  [[nodiscard]] bool is_plain_text() const;

  Framing framing_;
  bool base64_;
  Armour armour_ = Armour::kUnknown;
  bool closed_ = false;
  bool seen_block_ = false;
  std::string held_;  ///< A bare message, or the start of the input until a block has been read.
  Base64Decoder decoder_;
  FrameParser parser_;
  std::optional<MailReader> search_;
  std::optional<Salvager> salvager_;  ///< In place of the parser.
};

}  // namespace driftzip
