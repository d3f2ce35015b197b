#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "format/base64.hpp"
#include "format/frame.hpp"

namespace driftzip {

/// Finds the blocks of every base64 archive in a text, such as a mail, as its bytes arrive.
/// Memory is bounded, if `next` is drained after each `feed`, and time is linear.
class MailSearch {
 public:
  void feed(std::string_view text);
  /// Says that no more text will come.
  void close();

  /// Nullopt if more text is needed, or after `close` at the end. Throws kNotAnArchive if the text
  /// has no archive, and kTooNew, kDamaged or kTruncated at one that cannot be read.
  std::optional<Block> next();

  /// Whether the last block ended its frame, and no archive seems to have started since.
  [[nodiscard]] bool at_frame_end() const;

 private:
  /// All that changes while a block is read. A copy is a checkpoint to go back to.
  struct Cursor {
    std::size_t at = 0;  ///< In `text_`.
    FrameParser parser;
    Base64Bits bits;
    bool has_bytes = false;   ///< The parser has been fed.
    bool line_start = false;  ///< No base64 has been read on this line.
    char closing = '\0';      ///< Inside a tag or brackets, the character that ends them.
  };

  /// Why the text is being read as an archive.
  enum class Reason {
    kNone,        ///< It is not: the search is on.
    kMagic,       ///< It has the magic number here.
    kAfterFrame,  ///< The text starts here, or a frame ended, and another may follow at any bit.
    kInsideFrame,
  };

  [[nodiscard]] std::string_view rest_of_line(std::size_t at) const;
  [[nodiscard]] std::string_view line_before(std::size_t at) const;

  bool find_magic();
  void begin(Reason reason);
  std::optional<Block> read_block();
  std::optional<char> read_character();
  void accept(const Block& block);
  void go_back(const Error& error);
  [[nodiscard]] bool is_faulty_archive(ErrorCode code) const;
  [[nodiscard]] bool is_stump() const;
  [[nodiscard]] bool continues_other_base64() const;

  std::string text_;
  std::size_t ready_ = 0;  ///< Before this, the text has all the lookahead that it needs.
  bool closed_ = false;
  bool found_ = false;
  bool seen_stump_ = false;
  std::size_t frame_end_ = 0;  ///< Where the last block that was found ends.

  Reason reason_ = Reason::kAfterFrame;
  Cursor cursor_;
  Cursor checkpoint_;
  std::string line_prefix_;  ///< What stood before the frame on its first line.
  bool quoted_printable_ = false;
  bool saw_equals_ = false;
  bool retried_ = false;
  Error first_error_{ErrorCode::kDamaged, ""};  ///< What the parser said before the retry.
  /// How many more characters false starts may read. The text's length adds to it.
  std::int64_t credit_ = 1 << 22;
  std::size_t reach_ = kLongestBlockText;  ///< How far the current block may be read.

  /// Enough for a block with each of its characters on a quoted line of its own.
  static constexpr std::size_t kLongestBlockText = 1 << 24;
};

}  // namespace driftzip
