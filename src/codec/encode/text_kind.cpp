#include "codec/encode/text_kind.hpp"

#include <algorithm>
#include <string_view>

#include "cm/features.hpp"
#include "cm/logistic.hpp"

namespace driftzip {
namespace {

/// The context model needs this much to learn from before it can tell what is new.
constexpr std::uint64_t kLearningBytes = std::uint64_t{32} << 10;
/// A word without digits is new if it costs the context model more than this.
constexpr std::uint32_t kNewWordCost = 6 * cm::kBit;
/// New words are 3% to 20% of logs, tables and records, and 45% to 80% of prose and Markdown.
constexpr std::uint64_t kMostNewPercent = 30;
/// Below this, a text with the lines of source code is taken for a log of stack traces or the like.
constexpr std::uint64_t kLeastNewPercentOfCode = 3;
/// Above this it is taken for Markdown, whose blank lines and headings look like code.
constexpr std::uint64_t kMostNewPercentOfCode = 45;
/// One with more digits than this, such as a dump of SQL, is taken for a table.
constexpr std::uint64_t kMostDigitPercentOfCode = 10;
/// Records that hold sentences or code, such as an agent's traces, have many words and few digits.
constexpr std::uint64_t kLeastNewPercentOfSentences = 15;
constexpr std::uint64_t kMostDigitPercentOfSentences = 9;

bool is_digit(char byte) { return byte >= '0' && byte <= '9'; }

/// Blank, a comment, or ended as a statement is. A whole JSON record is none of these.
bool is_like_code(std::string_view line) {
  const std::size_t first = line.find_first_not_of(" \t\r");
  if (first == std::string_view::npos) return true;
  line = line.substr(first, line.find_last_not_of(" \t\r") + 1 - first);
  if (line.size() > 160 || (line.starts_with('{') && line.size() > 1)) return false;
  for (const std::string_view comment : {"//", "/*", "*", "#", "--"}) {
    if (line.starts_with(comment)) return true;
  }
  return std::string_view(";{}):\\").find(line.back()) != std::string_view::npos;
}

}  // namespace

void TextKind::add(const cm::Analysis& analysis, std::size_t text_bytes) {
  constexpr std::uint64_t kFadingBytes = 2 * kLearningBytes;
  const std::uint64_t size = analysis.block.size();
  for (std::uint64_t* const count : {&text_, &in_new_words_, &digits_, &lines_, &code_lines_})
    *count -= *count * std::min(size, kFadingBytes) / kFadingBytes;
  all_bytes_ += size;
  count_words(analysis, text_bytes);
  count_lines(analysis);
}

void TextKind::count_words(const cm::Analysis& analysis, std::size_t text_bytes) {
  const std::string_view block = analysis.block;
  std::size_t modelled = 0;
  // A word takes the byte before it along.
  for (std::size_t begin = 0, end = 0; begin < block.size(); begin = end) {
    std::uint32_t cost = 0;
    bool has_digit = false;
    for (; end < block.size() && (end == begin || cm::is_alphanumeric(block[end])); ++end) {
      if (analysis.bytes[end].questions == 0 || block[end] == '\0') continue;
      ++modelled;
      cost += analysis.bytes[end].cost;
      digits_ += is_digit(block[end]);
      has_digit = has_digit || is_digit(block[end]);
    }
    if (!has_digit && end - begin > 2 && cost > kNewWordCost) in_new_words_ += end - begin;
  }
  text_ += std::min(modelled, text_bytes);
}

void TextKind::count_lines(const cm::Analysis& analysis) {
  for (std::string_view rest = analysis.block; !rest.empty();) {
    const std::size_t length = std::min(rest.find('\n'), rest.size() - 1);
    ++lines_;
    code_lines_ += is_like_code(rest.substr(0, length));
    rest.remove_prefix(length + 1);
  }
}

bool TextKind::is_source_code() const {
  return 100 * code_lines_ > 55 * lines_ && 100 * digits_ < kMostDigitPercentOfCode * text_ &&
         100 * in_new_words_ > kLeastNewPercentOfCode * text_ &&
         100 * in_new_words_ < kMostNewPercentOfCode * text_;
}

cm::Texture TextKind::texture() const {
  const bool has_sentences = 100 * in_new_words_ >= kLeastNewPercentOfSentences * text_ &&
                             100 * digits_ < kMostDigitPercentOfSentences * text_;
  return has_sentences ? cm::Texture::kSentences : cm::Texture::kFigures;
}

bool TextKind::is_mostly_predictable() const {
  return all_bytes_ >= kLearningBytes && 100 * in_new_words_ <= kMostNewPercent * text_ &&
         !is_source_code();
}

}  // namespace driftzip
