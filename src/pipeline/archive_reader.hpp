#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "format/base64.hpp"
#include "format/frame.hpp"

namespace driftzip {

/// Blocks out of an archive in any of its forms: frames or a bare message, binary or base64.
class ArchiveReader {
 public:
  /// Frames show whether they are in base64. A bare message cannot, so it must be told.
  ArchiveReader(bool bare, bool base64);

  void feed(std::string_view bytes);
  /// Says that no more bytes will come.
  void close();

  /// Nullopt if more bytes are needed, or after `close` at the end. Throws if the archive is
  /// foreign, too new, damaged or truncated.
  std::optional<Block> next();

 private:
  bool bare_;
  Armour armour_;
  bool closed_ = false;
  bool message_read_ = false;
  std::string held_;  ///< A bare message, or the start of an archive of unknown form.
  Base64Decoder base64_;
  FrameParser parser_;
};

}  // namespace driftzip
