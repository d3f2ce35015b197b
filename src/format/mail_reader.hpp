#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "format/block.hpp"

namespace driftzip {

/// Finds the blocks of every archive in a mail, a mailbox or any other text, as its bytes arrive.
/// It follows the MIME structure and undoes each part's transfer encoding; MailSearch then looks
/// through the text. Time is linear, and memory is bounded if `next` is drained after each `feed`.
class MailReader {
 public:
  MailReader();
  MailReader(MailReader&&) noexcept;
  MailReader& operator=(MailReader&&) noexcept;
  ~MailReader();

  void feed(std::string_view text);
  /// Says that no more text will come.
  void close();

  /// Nullopt if more text is needed, or after `close` at the end. Throws kNotAnArchive if the text
  /// has no archive, and kTooNew, kDamaged, kTruncated or kLimit at one that cannot be read.
  std::optional<Block> next();

  /// Whether the last block ended its frame, and no archive seems to have started since.
  [[nodiscard]] bool at_frame_end() const;

 private:
  class Part;

  std::unique_ptr<Part> whole_;
  bool closed_ = false;
  bool found_ = false;
  bool in_frame_ = false;
};

}  // namespace driftzip
