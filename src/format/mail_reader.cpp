// A mail is a tree of parts, and each is read by a Part of its own. A Part searches its lines as
// plain text until a header announces a multipart or an encoded body. It then hands each part of
// that multipart, or the decoded body, to a child. Headers are recognized anywhere in plain text,
// which covers forwarded mail, digests and mails joined in one file.
#include "format/mail_reader.hpp"

#include <algorithm>
#include <deque>
#include <string>
#include <utility>

#include "format/lookalikes.hpp"
#include "format/mail_alternatives.hpp"
#include "format/mail_search.hpp"
#include "format/mime.hpp"

namespace driftzip {
namespace {

/// Each level copies the text once, so this limit keeps the time linear.
constexpr int kDeepestNesting = 100;
/// A longer line is passed on in pieces. No line of MIME's own is that long.
constexpr std::size_t kLongestLine = 4096;

std::string_view without_line_end(std::string_view line) {
  if (line.ends_with('\n')) line.remove_suffix(1);
  if (line.ends_with('\r')) line.remove_suffix(1);
  return line;
}

/// Whether a part that starts with these bytes is a binary archive, sound or not.
bool is_binary_archive(std::string_view start) {
  try {
    FrameParser parser;
    parser.feed(start);
    if (parser.next()) return true;
  } catch (const Error& error) {
    if (error.code() == ErrorCode::kNotAnArchive) return false;
  }
  return start.size() >= 2 && !looks_like_legacy_text(start);
}

enum class Delimiter { kNone, kNextPart, kLast };

Delimiter delimiter_in(std::string_view line, std::string_view boundary) {
  if (!line.starts_with("--") || !line.substr(2).starts_with(boundary)) return Delimiter::kNone;
  line.remove_prefix(2 + boundary.size());
  const bool last = line.starts_with("--");
  if (line.find_first_not_of(" \t", last ? 2 : 0) != std::string_view::npos) {
    return Delimiter::kNone;
  }
  return last ? Delimiter::kLast : Delimiter::kNextPart;
}

/// The line that opens each mail of a mailbox: "From ", a sender and a time (RFC 4155).
bool is_mailbox_separator(std::string_view line) {
  return line == "From " || (line.starts_with("From ") && std::ranges::count(line, ':') >= 2);
}

}  // namespace

class MailReader::Part {
 public:
  Part(int depth, std::shared_ptr<SearchCredit> credit)
      : depth_(depth), credit_(std::move(credit)), search_(credit_) {}

  /// After an error, which is kept in `fault`, both do nothing.
  void feed(std::string_view bytes) {
    unless_failed([&] { form_ == Form::kUnknown ? feed_start(bytes) : feed_known(bytes); });
  }
  void close();

  [[nodiscard]] bool is_between_archives() const;

  std::deque<Block> blocks;  ///< Found, and not yet taken by the parent.
  MailFault fault;

 private:
  enum class Form { kUnknown, kArchive, kText, kWideText };

  /// A body that is no multipart, and cannot be searched as it stands.
  struct Body {
    BodyDescription description;
    QuotedPrintableDecoder quoted_printable;
    Base64BodyDecoder base64;
  };

  template <class Step>
  void unless_failed(const Step& step) try {
    if (!fault.error) step();
  } catch (const Error& error) {
    fault.error = error;
  }

  void feed_start(std::string_view bytes);
  void choose_form();
  void feed_known(std::string_view bytes);
  void end_line();
  bool follow_structure(std::string_view line);
  void search_line(std::string_view line, bool starts_line);
  void feed_child(std::string_view line);

  void begin_body(BodyDescription description);
  void begin_child();
  void end_child();
  void end_multipart();
  void end_search();
  void take_from_search();
  void take_from_child();
  void add_fault(const MailFault& other);
  void add_block(Block block);

  int depth_;
  std::shared_ptr<SearchCredit> credit_;
  Form form_ = Form::kUnknown;
  bool has_blocks_ = false;
  std::string line_;         ///< The unfinished line, or the first bytes until the form is known.
  bool starts_line_ = true;  ///< `line_` does not continue a long line.
  FrameParser parser_;       ///< For Form::kArchive.

  // For the lines that go to no child.
  HeaderScanner header_;
  bool in_machine_field_ = false;
  MailSearch search_;

  std::string boundary_;  ///< Not empty inside a multipart.
  std::optional<MailAlternatives> alternatives_;
  std::optional<Body> body_;
  std::unique_ptr<Part> child_;  ///< Reads `body_` if there is one, or else a multipart's part.
  std::string held_line_end_;    ///< The line end before a boundary is not part of the child.
};

void MailReader::Part::feed_start(std::string_view bytes) {
  line_ += bytes;
  const bool may_be_archive = depth_ > 0 && line_.starts_with(kMagicByte);
  if (line_.size() >= (may_be_archive ? kLookalikeSampleBytes : 2)) choose_form();
}

void MailReader::Part::choose_form() {
  const std::string bytes = std::exchange(line_, {});
  const std::string_view start = std::string_view(bytes).substr(0, kLookalikeSampleBytes);
  const bool wide = start.starts_with("\xFF\xFE") || start.starts_with("\xFE\xFF") ||
                    start.substr(0, 2).find('\0') != std::string_view::npos;
  form_ = wide ? Form::kWideText : Form::kText;
  // ArchiveReader has already judged the whole input.
  if (depth_ > 0 && start.starts_with(kMagicByte) && is_binary_archive(start)) {
    form_ = Form::kArchive;
  }
  feed_known(bytes);
}

void MailReader::Part::feed_known(std::string_view bytes) {
  if (form_ == Form::kArchive) {
    parser_.feed(bytes);
    while (std::optional<Block> block = parser_.next()) add_block(std::move(*block));
    return;
  }
  for (const char character : bytes) {
    // Without its zero bytes, the ASCII in UTF-16 or UTF-32 is plain ASCII.
    if (character == '\0' && form_ == Form::kWideText) continue;
    if (character != '\n' && (line_.ends_with('\r') || line_.size() >= kLongestLine)) end_line();
    line_ += character;
    if (character == '\n') end_line();
  }
}

void MailReader::Part::end_line() {
  const std::string_view text = without_line_end(line_);
  const bool starts_line = std::exchange(starts_line_, text.size() < line_.size());
  if (!starts_line || !follow_structure(text)) {
    child_ ? feed_child(line_) : search_line(line_, starts_line);
  }
  line_.clear();
}

/// Ends what the line ends. Returns true for a boundary, which is no one's text.
bool MailReader::Part::follow_structure(std::string_view line) {
  const Delimiter delimiter = boundary_.empty() ? Delimiter::kNone : delimiter_in(line, boundary_);
  if (delimiter != Delimiter::kNone) {
    end_search();
    end_child();
    delimiter == Delimiter::kLast ? end_multipart() : begin_child();
    return true;
  }
  if (depth_ == 0 && child_ && is_mailbox_separator(line)) {
    end_child();
    end_multipart();
  } else if (body_) {
    // Nothing marks the end of a mail's only body, but the header of a further mail shows it.
    const bool in_base64 = body_->description.encoding == TransferEncoding::kBase64;
    if (in_base64 ? body_->base64.ends_before(line) : depth_ == 0 && starts_content_field(line)) {
      end_child();
    }
  }
  return false;
}

void MailReader::Part::search_line(std::string_view line, bool starts_line) {
  using Line = HeaderScanner::Line;
  const Line kind = starts_line ? header_.add(without_line_end(line)) : Line::kText;
  if (starts_line) in_machine_field_ = kind == Line::kMachineField;
  search_.feed(line, in_machine_field_);
  take_from_search();
  if (kind == Line::kEndOfHeader) begin_body(header_.body());
}

void MailReader::Part::feed_child(std::string_view line) {
  const TransferEncoding encoding = body_ ? body_->description.encoding : TransferEncoding::kNone;
  if (!body_) {
    const std::string_view text = without_line_end(line);
    child_->feed(std::exchange(held_line_end_, line.substr(text.size())).append(text));
  } else if (encoding == TransferEncoding::kBase64) {
    child_->feed(body_->base64.feed(line));
  } else if (encoding == TransferEncoding::kQuotedPrintable) {
    child_->feed(body_->quoted_printable.feed(line));
  } else {
    child_->feed(line);
  }
  take_from_child();
}

void MailReader::Part::begin_body(BodyDescription description) {
  if (!description.boundary.empty()) {
    end_multipart();
    boundary_ = std::move(description.boundary);
    if (description.media_type == "multipart/alternative") alternatives_.emplace();
  } else if (description.encoding != TransferEncoding::kNone ||
             description.file_name.ends_with(".drz")) {
    end_search();
    body_ = {.description = std::move(description)};
    begin_child();
  }
}

void MailReader::Part::begin_child() {
  if (depth_ == kDeepestNesting) {
    throw Error(ErrorCode::kLimit,
                "the mail's parts are nested too deeply; save the part that holds the archive as a "
                "file, and decompress that");
  }
  child_ = std::make_unique<Part>(depth_ + 1, credit_);
  held_line_end_.clear();
}

void MailReader::Part::end_child() {
  if (!child_) return;
  child_->close();
  take_from_child();
  const std::unique_ptr<Part> child = std::move(child_);
  const std::optional<Body> body = std::exchange(body_, std::nullopt);
  if (alternatives_ && !body) return alternatives_->end_part(child->fault);
  add_fault(child->fault);
  if (!body || child->form_ == Form::kArchive) return;
  if (body->description.file_name.ends_with(".drz") && !child->has_blocks_) {
    throw Error(ErrorCode::kDamaged,
                "an attachment is named .drz, but does not start as an archive; ask for it again, "
                "or save it and give --bare if it was written that way");
  }
  // All that follows a lost character decodes to noise, which would hide any archive in it.
  if (body->description.media_type.starts_with("text/") && !body->base64.is_whole()) {
    throw Error(ErrorCode::kDamaged,
                "a text in the mail has lost characters of its base64, and may hold an archive; "
                "save the mail again, or ask for it again");
  }
}

void MailReader::Part::end_multipart() {
  boundary_.clear();
  if (const auto alternatives = std::exchange(alternatives_, std::nullopt)) {
    add_fault(alternatives->fault());
  }
}

void MailReader::Part::end_search() {
  search_.close();
  take_from_search();
  search_ = MailSearch(credit_);
  header_ = {};
}

void MailReader::Part::take_from_search() {
  for (;;) {
    std::optional<Block> block = search_.next();
    add_fault({.has_stump = search_.has_stump()});
    if (!block) return;
    add_block(std::move(*block));
  }
}

void MailReader::Part::take_from_child() {
  const bool is_alternative = alternatives_ && !body_;
  for (; !child_->blocks.empty(); child_->blocks.pop_front()) {
    Block& block = child_->blocks.front();
    if (!is_alternative || alternatives_->add(block)) add_block(std::move(block));
  }
  if (!is_alternative) add_fault(child_->fault);
}

void MailReader::Part::add_fault(const MailFault& other) {
  if (other.error) throw Error(*other.error);
  fault.has_stump = fault.has_stump || other.has_stump;
  if (!fault.has_stump || !has_blocks_) return;
  throw Error(ErrorCode::kTruncated,
              "the text has a word that starts an archive, but not the rest of it; copy it again, "
              "or remove that word, which begins with 99");
}

void MailReader::Part::add_block(Block block) {
  has_blocks_ = true;
  add_fault({});  // A block that follows a stump would be out of its place.
  blocks.push_back(std::move(block));
}

void MailReader::Part::close() {
  unless_failed([&] {
    if (form_ == Form::kUnknown) choose_form();
    if (form_ == Form::kArchive) return parser_.finish();
    if (!line_.empty()) end_line();
    end_child();
    end_multipart();
    end_search();
  });
}

bool MailReader::Part::is_between_archives() const {
  if (form_ == Form::kArchive) return parser_.at_frame_end();
  return std::ranges::none_of(line_, [](char c) { return base64_value(c) >= 0; }) &&
         (child_ ? child_->is_between_archives() : search_.is_between_archives());
}

MailReader::MailReader() : whole_(std::make_unique<Part>(0, std::make_shared<SearchCredit>())) {}
MailReader::MailReader(MailReader&&) noexcept = default;
MailReader& MailReader::operator=(MailReader&&) noexcept = default;
MailReader::~MailReader() = default;

void MailReader::feed(std::string_view text) { whole_->feed(text); }

void MailReader::close() {
  if (!std::exchange(closed_, true)) whole_->close();
}

std::optional<Block> MailReader::next() {
  if (!whole_->blocks.empty()) {
    Block block = std::move(whole_->blocks.front());
    whole_->blocks.pop_front();
    found_ = true;
    in_frame_ = !block.last;
    return block;
  }
  if (const std::optional<Error>& error = whole_->fault.error) throw Error(*error);
  if (closed_ && !found_) {
    throw Error(ErrorCode::kNotAnArchive,
                "not a driftzip (.drz) archive, and its text holds none in base64; check the "
                "file, or give --bare if it was written that way");
  }
  return std::nullopt;
}

bool MailReader::at_frame_end() const {
  return found_ && !in_frame_ && whole_->blocks.empty() && whole_->is_between_archives();
}

}  // namespace driftzip
