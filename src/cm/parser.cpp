#include "cm/parser.hpp"

#include <algorithm>

namespace driftzip::cm {
namespace {

void shift_in(std::array<std::uint64_t, 2>& words, std::uint8_t byte) {
  words = {words[0] << 8 | byte, words[1] << 8 | words[0] >> 56};
}

constexpr std::uint64_t low_bytes(std::uint64_t word, int count) {
  return word & ((std::uint64_t{1} << (8 * count)) - 1);
}

constexpr std::uint8_t folded(std::uint8_t byte) {
  return kClassOf[byte] == kUpper ? byte + ('a' - 'A') : byte;
}

constexpr std::array<std::uint64_t, 20> kPowersOfTen = [] {
  std::array<std::uint64_t, 20> powers{1};
  for (std::size_t i = 1; i < powers.size(); ++i) powers[i] = 10 * powers[i - 1];
  return powers;
}();

/// What follows the `width` digits of `so_far`, if they begin `value` padded to `padding` digits:
/// a digit plus one, or kNumberEnd + 1 for the number's end. Otherwise 0.
std::uint64_t next_digit(std::uint64_t value, int padding, std::uint64_t so_far, int width) {
  while (padding < 19 && value >= kPowersOfTen[padding]) ++padding;
  if (width > padding || value / kPowersOfTen[padding - width] != so_far) return 0;
  return width == padding ? kNumberEnd + 1
                          : value / kPowersOfTen[padding - width - 1] % 10 + '0' + 1;
}

}  // namespace

void Parser::read(const History& history, std::uint32_t position, Features& features) {
  const std::uint8_t byte = history[position];
  read_bytes(byte, features);
  read_words(byte, features);
  read_skeleton(byte, features);
  read_brackets(byte, features);
  read_fields(byte, position + 1, features);
  read_lines(history, position, features);
  read_numbers(byte, features);
  last_ = byte;
}

void Parser::read_bytes(std::uint8_t byte, Features& f) {
  const auto follow = [byte](std::uint16_t& followers) {
    followers = static_cast<std::uint16_t>(followers << 8 | byte);
  };
  follow(followers1_[last_]);
  follow(followers2_[chain(0, f[kOrder2]) % kPlaces]);
  shift_in(bytes_, byte);
  for (int order = 1; order <= 6; ++order) f[kOrder1 + order - 1] = low_bytes(bytes_[0], order);
  f[kOrder8] = chain(0, bytes_[0]);
  f[kOrder12] = chain(f[kOrder8], low_bytes(bytes_[1], 4));
  f[kOrder16] = chain(f[kOrder8], bytes_[1]);
  f[kSkip1] = f[kOrder3] >> 8;
  f[kFollowers1] = followers1_[byte];
  f[kFollowers2] = followers2_[chain(0, f[kOrder2]) % kPlaces];
  f[kClasses] = (f[kClasses] << 3 | kClassOf[byte]) & 0777777;
  if (!is_alphanumeric(byte)) return;
  f[kPlain6] = low_bytes(f[kPlain6] << 8 | folded(byte), 6);
  f[kPlain3] = low_bytes(f[kPlain6], 3);
}

void Parser::read_words(std::uint8_t byte, Features& f) {
  if (is_letter(byte) && !escaped_) {
    f[kWord] = chain(f[kWord], folded(byte));
  } else {
    if (f[kWord] != 0) {
      f[kWord2] = f[kWord1];
      f[kWord1] = f[kWord];
      f[kWord] = f[kGap] = 0;
    }
    f[kGap] = chain(f[kGap], byte);
  }

  if (is_alphanumeric(byte) || kClassOf[byte] == kJoiner) {
    f[kToken] = chain(f[kToken], byte);
  } else if (f[kToken] != 0) {
    f[kToken2] = f[kToken1];
    f[kToken1] = f[kToken];
    f[kToken] = 0;
  }
  if (is_letter(last_) && !is_letter(byte)) {
    std::uint32_t& seen = token_lines_[f[kWord1] % kPlaces];
    if (f[kTopic] == 0 && line_ - seen > 2) f[kTopic] = f[kWord1];
    seen = line_;
  }
}

void Parser::read_skeleton(std::uint8_t byte, Features& f) {
  const ByteClass kind = kClassOf[byte];
  const bool goes_on = kind == kClassOf[last_];
  if (goes_on && (kind == kDigit || kind == kSpace)) return;
  const std::uint8_t bone = kind == kDigit ? '0' : byte;
  shift_in(skeleton_, bone);
  f[kSkeleton4] = low_bytes(skeleton_[0], 4);
  f[kSkeleton8] = chain(0, skeleton_[0]);
  f[kSkeleton16] = chain(f[kSkeleton8], skeleton_[1]);
  f[kLineSkeleton] = chain(f[kLineSkeleton], bone);
  if (is_letter(byte) && is_letter(last_)) return;
  const std::uint8_t outline = kind == kLower ? 'a' : kind == kUpper ? 'A' : bone;
  shape_ = shape_ << 8 | outline;
  f[kShape4] = low_bytes(shape_, 4);
  f[kShape8] = chain(0, shape_);
  f[kLineShape] = chain(f[kLineShape], outline);
}

void Parser::read_brackets(std::uint8_t byte, Features& f) {
  if (byte == '"' && !escaped_) {
    quoted_ = !quoted_;
    if (quoted_) string_ = 0;
  } else if (byte == '\n') {
    quoted_ = false;
  } else if (quoted_) {
    string_ = chain(string_, byte);
  }
  escaped_ = byte == '\\' && !escaped_;

  const Bracket& top = brackets_[depth_ % brackets_.size()];
  if (byte == '(' || byte == '[' || byte == '{') {
    brackets_[++depth_ % brackets_.size()] = {byte, key_};
  } else if (top.byte != 0 && byte == (top.byte == '(' ? ')' : top.byte + 2)) {
    key_ = top.key;
    brackets_[depth_-- % brackets_.size()] = {};
  }
  f[kBracket] = 2 * brackets_[depth_ % brackets_.size()].byte + (quoted_ ? 1 : 0);
}

void Parser::read_fields(std::uint8_t byte, std::uint32_t next, Features& f) {
  for (std::size_t i = 0; i < kDelimiters.size(); ++i) {
    if (byte == kDelimiters[i] && !quoted_) ++delimiters_[i];
  }
  if (byte == '\n') {
    choose_delimiter();
    field_index_ = 0;
    if (json_lines_ > 0) --json_lines_;
  }
  const bool json = json_lines_ > 0;
  if (byte == ':' && last_ == '"' && !quoted_) {
    json_lines_ = 3;
    key_ = string_;
    // The key is no value, so the values before it stay as they are.
    f[kValue] = 0;
    start_field(chain(key_, 0), next, f);
  } else if (json && !quoted_ && (byte == ',' || byte == '{')) {
    start_field(chain(key_, byte), next, f);
  } else if (!json && byte == '\n') {
    start_field(0, next, f);
    f[kFirstValue] = 0;
  } else if (!json && byte == delimiter_ && (!quoted_ || byte == '\t')) {
    if (byte == ' ' && last_ == ' ') return;
    if (field_index_ == 0) f[kFirstValue] = f[kValue];
    start_field(++field_index_, next, f);
  } else {
    f[kValue] = chain(f[kValue], byte);
    f[kValueSize] = std::min<std::uint64_t>(f[kValueSize] + 1, 63);
  }
}

void Parser::start_field(std::uint64_t field, std::uint32_t next, Features& f) {
  fields_[f[kField] % fields_.size()].value = static_cast<std::uint32_t>(f[kValue]);
  if (f[kValue] != 0) {
    f[kValue2] = f[kValue1];
    f[kValue1] = f[kValue];
  }
  f[kValue] = f[kValueSize] = 0;
  f[kField] = field;
  FieldRecord& record = fields_[field % fields_.size()];
  f[kValueAbove] = record.value;
  field_above_ = record.start;
  record.start = next;
}

// A table's delimiter comes equally often in line after line.
void Parser::choose_delimiter() {
  delimiter_ = ' ';
  std::uint32_t best = 100;
  for (std::size_t i = 0; i < kDelimiters.size(); ++i) {
    std::uint32_t& score = delimiter_scores_[i];
    score -= score / 8;
    if (delimiters_[i] == delimiters_above_[i]) score += 16 * std::min(delimiters_[i], 8U);
    if (score > best) {
      best = score;
      delimiter_ = kDelimiters[i];
    }
  }
  delimiters_above_ = delimiters_;
  delimiters_ = {};
}

void Parser::read_lines(const History& history, std::uint32_t position, Features& f) {
  const std::uint8_t byte = history[position];
  const std::uint32_t next = position + 1;
  f[kLine] = chain(f[kLine], byte);
  // The end of padding opens a line too, so that the headers of a tar line up.
  if (byte == '\n' || (f[kOrder2] == 0 && next % 512 == 0)) {
    ++line_;
    line_above_ = line_start_;
    line_start_ = next;
    indent_above_ = indent_;
    indent_ = 0;
    ending_ = last_ == '\r' ? static_cast<std::uint8_t>(f[kOrder3] >> 16) : last_;
    f[kShapeAbove] = f[kLineShape];
    f[kTopicAbove] = f[kTopic];
    f[kLine] = f[kLineSkeleton] = f[kLineShape] = f[kTopic] = f[kOpening] = 0;
  } else if (f[kOpening] == 0 && (byte == ' ' || byte == '\t')) {
    ++indent_;
  } else if (f[kOpening] == 0) {
    f[kOpening] = kClassOf[byte] == kDigit ? '0' : byte + 256;
  }
  const std::uint32_t column = next - line_start_;
  const std::uint32_t above = line_above_ + column;
  f[kColumn] = std::min(column, 1023U);
  f[kAbove] = above < line_start_ ? history[above] : 0;
  f[kAboveNext] = above + 1 < line_start_ ? history[above + 1] : 0;
  f[kIndent] = f[kOpening] != 0 ? 0 : chain(ending_, indent_ - indent_above_);
  f[kOffset] = byte == 0 || last_ == 0 ? next % 512 : 512;
}

void Parser::read_numbers(std::uint8_t byte, Features& f) {
  const bool digit = kClassOf[byte] == kDigit;
  if (digit || (byte == '.' && kClassOf[last_] == kDigit)) {
    f[kDigits] = chain(f[kDigits], byte);
  } else if (f[kDigits] != 0) {
    f[kNumber1] = f[kDigits];
    f[kDigits] = 0;
  }
  if (!digit) {
    end_number(f[kPlace]);
    f[kPlace] = chain(f[kField], f[kSkeleton4]);
  } else if (width_ < kMaxDigits) {
    number_ = 10 * number_ + (byte - '0');
    ++width_;
  }
  f[kDigitCount] = static_cast<std::uint64_t>(width_);
  expect_number(f);
}

void Parser::end_number(std::uint64_t place) {
  if (width_ == 0) return;
  Number& last = numbers_[place % numbers_.size()];
  const auto check = static_cast<std::uint16_t>(place >> 48);
  if (last.width == 0 || last.check != check) {
    last = {.value = number_ - 1, .step = 2, .check = check};
  }
  carry_ = number_ == last.value ? 0 : number_ == last.value + 1 ? 1 : 2;
  last.counted = (2 * last.counted + (number_ == last.value + last.step ? 1 : 0)) % 8;
  last.repeated = (2 * last.repeated + (number_ == last.value ? 1 : 0)) % 8;
  if (number_ != last.value) last.step = number_ - last.value;
  last.value = number_;
  last.width = static_cast<std::uint8_t>(width_);
  number_ = 0;
  width_ = 0;
}

void Parser::expect_number(Features& f) const {
  f[kCountedByte] = f[kRepeatedByte] = f[kCountedTrust] = f[kRepeatedTrust] = f[kDrift] = 0;
  const Number& last = numbers_[f[kPlace] % numbers_.size()];
  if (last.width == 0 || last.check != f[kPlace] >> 48) return;
  f[kCountedByte] = next_digit(last.value + last.step, last.width, number_, width_);
  f[kRepeatedByte] = next_digit(last.value, last.width, number_, width_);
  const int left = std::clamp(last.width - width_ - 1, 0, 3);
  f[kCountedTrust] = 4 * last.counted + left;
  f[kRepeatedTrust] = 4 * last.repeated + left;
  if (width_ >= last.width) return;
  const std::uint64_t old = last.value / kPowersOfTen[last.width - width_ - 1];
  const auto lead = static_cast<std::int64_t>(number_) - static_cast<std::int64_t>(old / 10);
  f[kDrift] = 1 + old % 10 + 10 * carry_ + 30 * (std::clamp<std::int64_t>(lead, -2, 2) + 2);
}

}  // namespace driftzip::cm
