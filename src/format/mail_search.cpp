// A mail does not say where its archive starts, but an archive proves itself: each block has a CRC,
// and the last says that it is the last. So the search reads on from every "99" as base64, skips
// what mail programs put between the characters, and lets FrameParser judge the bytes.
//
// When the parser refuses, the search goes back to the block's start. If it passed an '=', which is
// either padding or quoted-printable, it tries the other meaning. Then it asks whether the text
// looked like an archive. If so the error stands, since a damaged archive must not be dropped in
// silence. If not, it was a false start, and the search goes on from there.
//
// False starts could take quadratic time, so they draw on a credit that grows with the text. Once
// it is spent, only what looks like an archive is read far.
#include "format/mail_search.hpp"

#include <algorithm>
#include <cassert>
#include <charconv>
#include <iterator>

#include "coders/side_stream.hpp"
#include "text/hex_digits.hpp"

namespace driftzip {
namespace {

constexpr std::size_t kNowhere = std::string_view::npos;
/// How far the search looks along a line, in either direction.
constexpr std::size_t kLookaround = kLookalikeSampleBytes;
constexpr int kCreditPerCharacter = 4;
constexpr std::string_view kLineEnds = "\r\n";

/// Some characters of the text, and the one that they stand for.
struct Escape {
  std::size_t length;
  char meaning;
};

std::optional<char> parse_character(std::string_view digits, int base) {
  std::uint8_t value = 0;
  const char* const end = digits.data() + digits.size();
  const auto [stop, error] = std::from_chars(digits.data(), end, value, base);
  if (error != std::errc() || stop != end) return std::nullopt;
  return static_cast<char>(value);
}

/// `line` starts with '='. A soft line break and a stray '=' both count as a space.
Escape read_quoted_printable(std::string_view line) {
  const std::optional<char> meaning = hex_byte(line.substr(1));
  return meaning ? Escape{3, *meaning} : Escape{1, ' '};
}

/// `line` starts with '&'. No entity with a name is a base64 character in practice.
Escape read_html_entity(std::string_view line) {
  const std::size_t end = line.substr(0, 10).find(';');
  if (end == kNowhere) return {1, ' '};
  const std::string_view name = line.substr(1, end - 1);
  const std::optional<char> meaning = name.starts_with("#x")  ? parse_character(name.substr(2), 16)
                                      : name.starts_with('#') ? parse_character(name.substr(1), 10)
                                                              : std::nullopt;
  return {end + 1, meaning.value_or(' ')};
}

/// The length of a quoting label, such as "Ann>" or "ann:", that starts `line`, or 0.
std::size_t label_length(std::string_view line) {
  const std::size_t length = base64_word(line.substr(0, 16)).size();
  const std::string_view rest = line.substr(length);
  return rest.starts_with('>') || rest.starts_with(": ") ? length : 0;
}

bool is_base64(char character) { return base64_value(character) >= 0; }

bool is_line_end(char character) { return character == '\n' || character == '\r'; }

}  // namespace

/// Dropping only half or more at a time keeps the copying linear.
void MailSearch::drop_old_text() {
  const std::size_t oldest = reason_ == Reason::kNone ? cursor_.at : checkpoint_.at;
  if (oldest <= text_.size() / 2 + 2 * kLookaround) return;
  const std::size_t dropped = oldest - 2 * kLookaround;
  text_.erase(0, dropped);
  dropped_ += dropped;
  ready_ -= std::min(ready_, dropped);
  frame_end_ -= std::min(frame_end_, dropped);
  cursor_.at -= dropped;
  checkpoint_.at = oldest - dropped;
  while (!identifiers_.empty() && identifiers_.front().second <= dropped_) identifiers_.pop_front();
}

void MailSearch::feed(std::string_view text, bool full_of_identifiers) {
  drop_old_text();
  // Without its zero bytes, base64 in UTF-16 or UTF-32 is ASCII.
  const std::size_t old_size = text_.size();
  std::ranges::remove_copy(text, std::back_inserter(text_), '\0');
  if (full_of_identifiers && text.find("99") != kNowhere) {
    identifiers_.emplace_back(dropped_ + old_size, dropped_ + text_.size());
  }
  const std::size_t line_end = std::string_view(text_).substr(old_size).find_last_of(kLineEnds);
  if (line_end != kNowhere) ready_ = old_size + line_end + 1;
  ready_ = std::max(ready_, text_.size() - std::min(text_.size(), kLookaround));
}

void MailSearch::close() {
  closed_ = true;
  ready_ = text_.size();
}

bool MailSearch::is_between_archives() const {
  return (reason_ == Reason::kNone || !cursor_.has_bytes) &&
         std::ranges::none_of(std::string_view(text_).substr(cursor_.at), is_base64);
}

std::optional<Block> MailSearch::next() {
  std::optional<Block> block;
  while (reason_ != Reason::kNone || find_magic()) {
    try {
      block = read_block();
      break;
    } catch (const Error& error) {
      go_back(error);
    }
  }
  if (block) accept(*block);
  return block;
}

std::string_view MailSearch::rest_of_line(std::size_t at) const {
  const std::string_view rest = std::string_view(text_).substr(at, kLookaround);
  return {rest.begin(), std::ranges::find_if(rest, is_line_end)};
}

std::string_view MailSearch::line_before(std::size_t at) const {
  const std::size_t length = std::min(at, kLookaround);
  const std::string_view before = std::string_view(text_).substr(at - length, length);
  return {std::find_if(before.rbegin(), before.rend(), is_line_end).base(), before.end()};
}

bool MailSearch::find_magic() {
  for (std::size_t& at = cursor_.at; at < ready_; ++at) {
    credit_->characters += kCreditPerCharacter;
    if (text_[at] != '9' || at + 1 == text_.size()) continue;
    // A line break, hard or soft, may split the two nines.
    if (std::string_view("9\r\n=").find(text_[at + 1]) == kNowhere) continue;
    if (is_plainly_no_archive(std::string_view(text_).substr(at, kLookaround))) continue;
    cursor_ = {.at = at};
    const std::string_view prefix = line_before(at);
    line_prefix_ = prefix.ends_with(' ') ? prefix : "";
    begin(Reason::kMagic);
    return true;
  }
  return false;
}

void MailSearch::begin(Reason reason) {
  reason_ = reason;
  checkpoint_ = cursor_;
  saw_equals_ = retried_ = is_narrow_ = false;
  // A false start that passes one of the later tests ends the search or sets `has_stump_`.
  const bool read_far = credit_->characters > 0 || is_faulty_archive(ErrorCode::kDamaged) ||
                        (!has_stump_ && resemblance() == Resemblance::kStump);
  reach_ = read_far ? kLongestBlockText : kLookaround;
}

/// The first line of an archive that was wrapped very narrow is too short to judge, so it gets a
/// second chance once several have been read. Throws for any other text.
void MailSearch::extend_reach() {
  const std::string_view read = std::string_view(text_).substr(checkpoint_.at, kLookaround);
  std::string digits;
  std::ranges::copy_if(read, std::back_inserter(digits), is_base64);
  const auto ends_word = [](char last, char next) { return is_base64(last) && next == ' '; };
  const bool one_word_a_line = std::ranges::adjacent_find(read, ends_word) == read.end();
  if (reach_ == kLongestBlockText || has_stump_ || !one_word_a_line ||
      rest_of_line(checkpoint_.at).size() >= 20 ||
      std::ranges::any_of(line_before(checkpoint_.at), is_base64) || !starts_like_base64(digits)) {
    throw_damaged("a block's text does not end");
  }
  is_narrow_ = true;
  reach_ = kLongestBlockText;
}

std::optional<Block> MailSearch::read_block() {
  while (cursor_.at < ready_) {
    if (cursor_.at - checkpoint_.at > reach_) extend_reach();
    const std::optional<char> byte = read_character();
    if (!byte) continue;
    if (*byte == '\0' && !cursor_.has_bytes && reason_ == Reason::kAfterFrame) {
      cursor_.first_digit = '\0';
      checkpoint_ = cursor_;  // This is padding, which can be of any length.
      continue;
    }
    cursor_.has_bytes = true;
    cursor_.parser.feed({&*byte, 1});
    if (std::optional<Block> block = cursor_.parser.next()) return block;
  }
  if (closed_) cursor_.parser.finish();
  return std::nullopt;
}

/// Moves past one character, or one piece of markup. Returns the byte that it completes, if any.
std::optional<char> MailSearch::read_character() {
  Cursor& cursor = cursor_;
  Escape read{1, text_[cursor.at]};
  if (cursor.closing != '\0') {
    if (read.meaning == cursor.closing) cursor.closing = '\0';
    read.meaning = ' ';
  } else if (read.meaning == '=') {
    saw_equals_ = true;
    if (quoted_printable_) read = read_quoted_printable(rest_of_line(cursor.at));
  } else if (read.meaning == '&') {
    read = read_html_entity(rest_of_line(cursor.at));
  } else if (read.meaning == '\\') {
    const std::string_view line = rest_of_line(cursor.at);
    if (line.starts_with("\\n") || line.starts_with("\\r")) read = {2, ' '};
  } else if (cursor.has_bytes && (read.meaning == '<' || read.meaning == '[')) {
    cursor.closing = read.meaning == '<' ? '>' : ']';
  } else if (cursor.line_start) {
    const std::string_view line = rest_of_line(cursor.at);
    const bool has_prefix = !line_prefix_.empty() && line.starts_with(line_prefix_);
    const std::size_t length = has_prefix ? line_prefix_.size() : label_length(line);
    if (length > 0) read = {length, ' '};
  }
  cursor.at += read.length;

  if (read.meaning == '\n' || read.meaning == '\r') cursor.line_start = true;
  if (read.meaning == '=') cursor.bits = {};
  if (!is_base64(read.meaning)) return std::nullopt;
  cursor.line_start = false;
  if (cursor.first_digit == '\0') cursor.first_digit = read.meaning;
  return cursor.bits.add(base64_value(read.meaning));
}

void MailSearch::accept(const Block& block) {
  found_ = true;
  frame_end_ = cursor_.at;
  credit_->characters +=
      kCreditPerCharacter * static_cast<std::int64_t>(cursor_.at - checkpoint_.at);
  if (block.last) cursor_ = {.at = cursor_.at, .bits = cursor_.bits};
  begin(block.last ? Reason::kAfterFrame : Reason::kInsideFrame);
}

void MailSearch::go_back(const Error& error) {
  assert(reason_ != Reason::kNone && cursor_.at >= checkpoint_.at);
  credit_->characters -= static_cast<std::int64_t>(cursor_.at - checkpoint_.at);
  if (saw_equals_ && cursor_.has_bytes && !retried_) {
    first_error_ = error;
    retried_ = true;
    quoted_printable_ = !quoted_printable_;
    cursor_ = checkpoint_;
    return;
  }
  if (retried_) quoted_printable_ = !quoted_printable_;
  const Error& fault = retried_ ? first_error_ : error;
  if (is_faulty_archive(fault.code())) {
    if (fault.code() == ErrorCode::kNotAnArchive) throw_damaged("its base64 goes on after a frame");
    throw Error(fault);
  }
  has_stump_ = has_stump_ || is_narrow_ || resemblance() == Resemblance::kStump;
  cursor_ = {.at = checkpoint_.at + (reason_ == Reason::kMagic ? 1 : 0)};
  reason_ = Reason::kNone;
}

/// Whether the text at the checkpoint is an archive, although the parser refused it with `code`.
bool MailSearch::is_faulty_archive(ErrorCode code) const {
  if (reason_ == Reason::kInsideFrame) return true;
  const std::size_t at = checkpoint_.at;
  const std::string_view line = rest_of_line(at);
  if (reason_ == Reason::kAfterFrame) {
    // Frames that were joined before they became base64 need not show a "99". Those that do are
    // judged when the search comes to them.
    if (!found_) return false;
    if (starts_like_base64(line)) return true;
    if (code == ErrorCode::kNotAnArchive || code == ErrorCode::kTooNew) return false;
    return cursor_.has_bytes && cursor_.first_digit != '9';
  }
  return code != ErrorCode::kNotAnArchive && resemblance() == Resemblance::kArchive;
}

/// How much the word at the checkpoint looks like an archive, if the search stopped at its "99".
Resemblance MailSearch::resemblance() const {
  if (reason_ != Reason::kMagic) return Resemblance::kNone;
  const std::size_t at = checkpoint_.at;
  const auto stretch = std::ranges::partition_point(
      identifiers_, [&](const auto& range) { return range.second <= dropped_ + at; });
  if (stretch != identifiers_.end() && stretch->first <= dropped_ + at) return Resemblance::kNone;
  const Resemblance result = resemblance_of(line_before(at), rest_of_line(at));
  return result == Resemblance::kNone || continues_other_base64() ? Resemblance::kNone : result;
}

/// One line in 4,096 of an attachment or a signature starts with "99" by chance.
bool MailSearch::continues_other_base64() const {
  const std::string_view prefix = line_before(checkpoint_.at);
  if (checkpoint_.at - prefix.size() < 2 || std::ranges::any_of(prefix, is_base64)) return false;
  std::size_t end = checkpoint_.at - prefix.size() - 1;
  if (text_[end] == '\n' && text_[end - 1] == '\r') --end;
  if (end <= frame_end_) return false;
  const std::string_view above = line_before(end);
  const auto last_word = std::find_if_not(above.rbegin(), above.rend(), is_base64).base();
  const std::string_view word(last_word, above.end());
  return word.size() >= 40 && starts_like_base64(word);
}

}  // namespace driftzip
