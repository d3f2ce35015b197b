#include "format/mime.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "text/hex_digits.hpp"

namespace driftzip {
namespace {

constexpr std::size_t kNowhere = std::string_view::npos;
/// The rest of a longer field is ignored.
constexpr std::size_t kLongestField = 4096;
constexpr std::string_view kSpaces = " \t\r\n";

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& character : result) {
    if (character >= 'A' && character <= 'Z') character += 'a' - 'A';
  }
  return result;
}

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(kSpaces), text.size()));
  return text.substr(0, text.find_last_not_of(kSpaces) + 1);
}

/// The name of the field that `line` starts, in lower case, or nothing. A byte-order mark may
/// precede it.
std::string field_name(std::string_view line) {
  line.remove_prefix(std::min(line.find_first_not_of("\xEF\xBB\xBF\xFF\xFE"), line.size()));
  const std::size_t colon = line.substr(0, 80).find(':');
  if (colon == kNowhere) return {};
  const std::string_view name = trimmed(line.substr(0, colon));
  const bool is_name = std::ranges::all_of(name, [](char c) { return c > ' ' && c < 0x7F; });
  return is_name && line.starts_with(name) ? lower_case(name) : std::string();
}

bool is_well_known(std::string_view name) {
  static constexpr std::array<std::string_view, 12> kNames = {
      "date", "delivered-to", "dkim-signature", "from",        "in-reply-to", "message-id",
      "to",   "mime-version", "received",       "return-path", "references",  "subject"};
  return name.starts_with("content-") || name.starts_with("x-") || name.starts_with("arc-") ||
         std::ranges::count(kNames, name) > 0;
}

bool is_filled_by_machines(std::string_view name) {
  return name.find('-') != kNowhere || name == "received" || name == "references" ||
         name == "autocrypt" || name == "face";
}

/// Takes a field's value up to the next semicolon off `rest`, without its quotes, its comments, and
/// the white space outside quotes.
std::string take_item(std::string_view& rest) {
  std::string item;
  bool quoted = false;
  int comments = 0;
  std::size_t at = 0;
  for (; at < rest.size() && (quoted || comments > 0 || rest[at] != ';'); ++at) {
    const char character = rest[at];
    if (character == '\\' && at + 1 < rest.size() && (quoted || comments > 0)) {
      ++at;
      if (quoted) item += rest[at];
    } else if (!quoted && (character == '(' || (character == ')' && comments > 0))) {
      comments += character == '(' ? 1 : -1;
    } else if (comments == 0 && character == '"') {
      quoted = !quoted;
    } else if (comments == 0 && (quoted || kSpaces.find(character) == kNowhere)) {
      item += character;
    }
  }
  rest.remove_prefix(std::min(at + 1, rest.size()));
  return item;
}

/// RFC 2231's form: a charset and a language, each closed by an apostrophe, and percent escapes.
std::string decode_extended_value(std::string_view value) {
  value.remove_prefix(value.rfind('\'') + 1);
  std::string text;
  for (std::size_t at = 0; at < value.size(); ++at) {
    const std::optional<char> byte =
        value[at] == '%' ? hex_byte(value.substr(at + 1)) : std::nullopt;
    text += byte.value_or(value[at]);
    if (byte) at += 2;
  }
  return text;
}

/// A long value comes in sections, named NAME*0, NAME*1 and so on.
std::string parameter(std::string_view field, const std::string& name) {
  std::string value;
  while (!field.empty()) {
    const std::string item = take_item(field);
    const std::size_t equals = item.find('=');
    if (equals == kNowhere) continue;
    const std::string key = lower_case(std::string_view(item).substr(0, equals));
    std::string section = item.substr(equals + 1);
    if (key == name) return section;
    if (!key.starts_with(name + '*')) continue;
    value += key.ends_with('*') ? decode_extended_value(section) : section;
  }
  return value;
}

std::string first_item(std::string_view field) { return lower_case(take_item(field)); }

bool is_digit_or_padding(char character) {
  return base64_value(character) >= 0 || character == '=';
}

}  // namespace

HeaderScanner::Line HeaderScanner::add(std::string_view line) {
  if (trimmed(line).empty()) {
    return std::exchange(in_header_, false) ? Line::kEndOfHeader : Line::kText;
  }
  if (line[0] != ' ' && line[0] != '\t') {
    std::string name = field_name(line);
    if (!in_header_ && is_well_known(name)) {
      *this = {};
      in_header_ = true;
    }
    in_header_ = in_header_ && !name.empty();
    field_ = std::move(name);
    line.remove_prefix(line.find(':') + 1);
  }
  if (!in_header_) return Line::kText;
  std::string* const value = field_ == "content-type"                ? &type_
                             : field_ == "content-disposition"       ? &disposition_
                             : field_ == "content-transfer-encoding" ? &encoding_
                                                                     : nullptr;
  if (value != nullptr) *value += line.substr(0, kLongestField - value->size());
  return is_filled_by_machines(field_) ? Line::kMachineField : Line::kText;
}

BodyDescription HeaderScanner::body() const {
  BodyDescription body{.media_type = first_item(type_)};
  if (body.media_type.starts_with("multipart/")) body.boundary = parameter(type_, "boundary");
  body.file_name = parameter(disposition_, "filename");
  if (body.file_name.empty()) body.file_name = parameter(type_, "name");
  const std::string encoding = first_item(encoding_);
  if (encoding == "base64") body.encoding = TransferEncoding::kBase64;
  if (encoding == "quoted-printable") body.encoding = TransferEncoding::kQuotedPrintable;
  if (encoding == "binary") body.encoding = TransferEncoding::kBinary;
  return body;
}

bool starts_content_field(std::string_view line) {
  const std::string name = field_name(line);
  return name == "content-type" || name == "content-transfer-encoding";
}

std::string QuotedPrintableDecoder::feed(std::string_view text) {
  constexpr std::size_t kMostPadding = 80;
  std::string bytes;
  for (const char character : text) {
    if (!escape_.empty()) {
      // White space may stand between the '=' of a soft line break and the line's end.
      const bool blank = escape_.find_first_not_of(" \t\r", 1) == kNowhere;
      const bool after_return = escape_.back() == '\r';
      if (blank && (character == '\n' || after_return)) {
        escape_.clear();
        if (character == '\n') continue;
      } else if ((blank && kSpaces.find(character) != kNowhere && escape_.size() < kMostPadding) ||
                 (escape_.size() == 1 && hex_value(character) >= 0)) {
        escape_ += character;
        continue;
      } else if (const std::optional<char> byte = hex_byte(escape_.substr(1) + character)) {
        bytes += *byte;
        escape_.clear();
        continue;
      }
      bytes += std::exchange(escape_, {});
    }
    (character == '=' ? escape_ : bytes) += character;
  }
  return bytes;
}

bool Base64BodyDecoder::ends_before(std::string_view line) const {
  line = trimmed(line);
  if (line.empty() || !(may_end_ || line.starts_with("--") || line.starts_with("__"))) return false;
  const std::size_t foreign = line.size() - std::ranges::count_if(line, is_digit_or_padding);
  const bool is_word = line.size() < 16 && (characters_ + line.size()) % 4 != 0;
  return is_word || foreign > line.size() / 16 || line.find(' ') != kNowhere;
}

std::string Base64BodyDecoder::feed(std::string_view line) {
  std::string bytes;
  const std::size_t before = characters_;
  for (const char character : line) {
    if (!is_digit_or_padding(character)) continue;
    ++characters_;
    if (character == '=') {
      bits_ = {};
    } else if (const std::optional<char> byte = bits_.add(base64_value(character))) {
      bytes += *byte;
    }
  }
  width_ = std::max(width_, characters_ - before);
  may_end_ = characters_ - before < std::max<std::size_t>(width_, 1) || line.find('=') != kNowhere;
  return bytes;
}

}  // namespace driftzip
