#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "format/base64.hpp"
#include "format/frame.hpp"
#include "format/lookalikes.hpp"

namespace driftzip {

/// How many more characters false starts may read. The text's length adds to it, and all parts of a
/// mail share it.
struct SearchCredit {
  std::int64_t characters = 1 << 22;
};

/// Finds the blocks of every base64 archive in a plain text or HTML, as its bytes arrive.
/// Memory is bounded, if `next` is drained after each `feed`, and time is linear.
class MailSearch {
 public:
  explicit MailSearch(std::shared_ptr<SearchCredit> credit) : credit_(std::move(credit)) {}

  /// Text that is `full_of_identifiers` may hold a sound archive, but nothing else in it is taken
  /// for a damaged one.
  void feed(std::string_view text, bool full_of_identifiers);
  /// Says that no more text will come.
  void close();

  /// Nullopt if more text is needed, or after `close` at the end. Throws kTooNew, kDamaged or
  /// kTruncated at an archive that cannot be read.
  std::optional<Block> next();

  /// Whether the search has passed a word that may be all that is left of an archive.
  [[nodiscard]] bool has_stump() const { return has_stump_; }
  /// Whether no archive seems to have started since the last block.
  [[nodiscard]] bool is_between_archives() const;

 private:
  /// All that changes while a block is read. A copy is a checkpoint to go back to.
  struct Cursor {
    std::size_t at = 0;  ///< In `text_`.
    FrameParser parser;
    Base64Bits bits;
    bool has_bytes = false;   ///< The parser has been fed.
    bool line_start = false;  ///< No base64 has been read on this line.
    char first_digit = '\0';  ///< The first base64 character that was read.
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

  void drop_old_text();
  bool find_magic();
  void begin(Reason reason);
  void extend_reach();
  std::optional<Block> read_block();
  std::optional<char> read_character();
  void accept(const Block& block);
  void go_back(const Error& error);
  [[nodiscard]] bool is_faulty_archive(ErrorCode code) const;
  [[nodiscard]] Resemblance resemblance() const;
  [[nodiscard]] bool continues_other_base64() const;

  std::string text_;
  std::size_t ready_ = 0;  ///< Before this, the text has all the lookahead that it needs.
  bool closed_ = false;
  bool found_ = false;
  bool has_stump_ = false;
  /// Where the stretches that are full of identifiers start and end, counted from the first byte
  /// fed.
  std::deque<std::pair<std::uint64_t, std::uint64_t>> identifiers_;
  std::uint64_t dropped_ = 0;  ///< Characters that came before `text_`.
  std::size_t frame_end_ = 0;  ///< Where the last block that was found ends.

  Reason reason_ = Reason::kAfterFrame;
  Cursor cursor_;
  Cursor checkpoint_;
  std::string line_prefix_;  ///< What stood before the frame on its first line.
  bool quoted_printable_ = false;
  bool saw_equals_ = false;
  bool is_narrow_ = false;  ///< The current block has shown many short lines of base64.
  bool retried_ = false;
  Error first_error_{ErrorCode::kDamaged, ""};  ///< What the parser said before the retry.
  std::shared_ptr<SearchCredit> credit_;
  std::size_t reach_ = kLongestBlockText;  ///< How far the current block may be read.

  /// Enough for a block with each of its characters on a quoted line of its own.
  static constexpr std::size_t kLongestBlockText = 1 << 22;
};

}  // namespace driftzip
