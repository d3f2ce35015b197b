#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <vector>

#include "base/utf8.hpp"
#include "text/stages.hpp"

namespace driftzip {
namespace {

constexpr int kMinWidth = 20;
constexpr int kMaxWidth = 255;
constexpr int kMaxIndent = 255;
/// Lines that stop up to this many columns early still count as wrapped.
constexpr int kRaggedness = 12;
/// About what a model wastes on a line end in the middle of a sentence.
constexpr double kBitsPerBreak = 7;
/// This much of a line's start shows what kind of line it is.
constexpr std::size_t kLineStartBytes = 8;

int columns(std::string_view text) {
  return static_cast<int>(text.size() - std::ranges::count_if(text, is_continuation));
}

int indent_of(std::string_view text) {
  return static_cast<int>(std::min(text.find_first_not_of(' '), text.size()));
}

bool is_letter(char byte) { return (byte | 0x20) >= 'a' && (byte | 0x20) <= 'z'; }

/// Whether `at` is just after a hyphen between two letters.
bool follows_hyphen(std::string_view text, std::size_t at) {
  return at >= 2 && at < text.size() && text[at - 1] == '-' && is_letter(text[at - 2]) &&
         is_letter(text[at]);
}

int first_word_columns(std::string_view text, bool hyphens) {
  std::size_t end = std::min<std::size_t>(1, text.size());
  while (end < text.size() && text[end] != ' ' && text[end] != '\n' &&
         !(hyphens && follows_hyphen(text, end)))
    ++end;
  return columns(text.substr(0, end));
}

struct Layout {
  int width = 0;
  bool keeps_spaces = false;  ///< A break leaves its spaces at the end of the line.
  bool hyphens = false;       ///< A line can also break after a hyphen.
};

/// The odds of a break, and of the indent after it. Shared by both directions.
class BreakModels {
 public:
  BreakModels() {
    breaks_.fill({32, 1});
    breaks_.front() = {256, 1};
    for (int overshoot = 1; overshoot <= 3; ++overshoot) breaks_[kRaggedness + overshoot] = {2, 32};
  }

  /// `overshoot` is how far the next word would reach past the width.
  BitModel& breaks(int column, int overshoot, int width) {
    if (column > width) return overlong_;
    return breaks_[std::clamp(overshoot + kRaggedness, 0, kRaggedness + 3)];
  }

  std::array<BitModel, 2> indent_changes{
      {{16, 4}, {32, 1}}};  ///< By "this line is a continuation".
  BitModel indent_is_new;
  int last_changed_indent = 0;

 private:
  std::array<BitModel, kRaggedness + 4> breaks_;
  BitModel overlong_;
};

struct Gap {
  std::size_t offset;  ///< In the joined text.
  int indent;          ///< Of the line so far.
  bool continuation;   ///< The line began at a break.
};

/// Lays joined text out in lines. For each gap between two words, `decide(gap, model)`
/// returns the next line's indent if the line breaks there.
template <class Decide>
std::string lay_out(std::string_view text, Layout layout, BreakModels& models,
                    const Decide& decide) {
  std::string out;
  int column = 0;
  Gap gap{0, indent_of(text), false};
  for (std::size_t at = 0; at < text.size();) {
    const int spaces = indent_of(text.substr(at));
    const std::size_t next = at + spaces;
    const bool between_words =
        spaces > 0 ? at > 0 && text[at - 1] != '\n' && next < text.size() && text[next] != '\n'
                   : layout.hyphens && follows_hyphen(text, at);
    std::optional<int> indent;
    if (between_words) {
      gap.offset = at;
      const int overshoot =
          column + spaces + first_word_columns(text.substr(next), layout.hyphens) - layout.width;
      indent = decide(gap, models.breaks(column, overshoot, layout.width));
    }
    if (!indent || layout.keeps_spaces) out.append(spaces, ' ');
    column += spaces;
    if (indent) {
      out.append("\n").append(*indent, ' ');
      if (out.size() > kMaxTextBytes) throw_damaged("wrapped text is too long");
      column = *indent;
      gap = {0, *indent, true};
    }
    at = next;
    if (spaces > 0) continue;
    out.push_back(text[at]);
    column += !is_continuation(text[at]);
    if (text[at++] == '\n') {
      column = 0;
      gap = {0, indent_of(text.substr(at)), false};
    }
  }
  return out;
}

/// A line end between two lines that both have words.
struct LineEnd {
  std::size_t words_end;  ///< Where the first line's last word ends.
  std::size_t offset;
  int length;  ///< Of the first line, without trailing spaces.
  int next_indent;
  int next_word;  ///< With the space that would come before it.
  bool mid_sentence;
  bool hyphen;  ///< The break stands for no space.
};

bool is_lower(char byte) { return (byte >= 'a' && byte <= 'z') || (byte & 0x80) != 0; }

/// Whether a line, without its indent, starts a list item, a heading, a row of a table, a fence or
/// a rule, in Markdown or reStructuredText.
bool starts_markup(std::string_view line) {
  if (line.find_first_of("#|>") == 0 || line.starts_with(".. ")) return true;
  const std::size_t digits = std::min(line.find_first_not_of("0123456789"), line.size());
  for (const std::string_view marker : {"- ", "* ", "+ ", "```", "---", "===", "~~~", "^^^"}) {
    if (line.starts_with(marker)) return true;
  }
  return digits > 0 && digits <= 2 && line.substr(digits).starts_with(". ");
}

/// Whether two lines start with the same characters, but for digits, as a log's records do.
bool start_alike(std::string_view first, std::string_view second) {
  const auto blur = [](char byte) { return byte >= '0' && byte <= '9' ? '0' : byte; };
  return std::ranges::equal(first.substr(0, kLineStartBytes), second.substr(0, kLineStartBytes), {},
                            blur, blur);
}

/// Whether the line end between two lines means something, so that a model expects it.
bool is_structure(std::string_view line, std::string_view next) {
  line.remove_prefix(indent_of(line));
  const bool is_one_word = line.find(' ') == std::string_view::npos;
  return is_one_word || line.find_first_of("#|") == 0 || starts_markup(next) ||
         start_alike(line, next);
}

std::vector<LineEnd> joinable_line_ends(std::string_view text, bool hyphens, bool keep_structure) {
  std::vector<LineEnd> ends;
  for (std::size_t start = 0, end = 0; (end = text.find('\n', start)) != std::string_view::npos;
       start = end + 1) {
    std::string_view line = text.substr(start, end - start);
    line = line.substr(0, line.find_last_not_of(' ') + 1);
    const int indent = indent_of(text.substr(end + 1));
    const std::string_view rest = text.substr(end + 1 + indent);
    if (line.empty() || rest.empty() || rest[0] == '\n' || indent > kMaxIndent) continue;
    if (keep_structure && is_structure(line, rest.substr(0, kLineStartBytes))) continue;
    // A deeper indent before a capital starts a paragraph.
    if (indent > indent_of(line) && !is_lower(rest[0])) continue;
    const bool hyphen = hyphens && line.size() >= 2 && text[end - 1] == '-' &&
                        is_letter(text[end - 2]) && is_letter(rest[0]);
    const bool mid_sentence =
        hyphen || (is_lower(rest[0]) && (is_lower(line.back()) || line.back() == ','));
    ends.push_back({start + line.size(), end, columns(line), indent,
                    !hyphen + first_word_columns(rest, hyphens), mid_sentence, hyphen});
  }
  return ends;
}

/// The width at which the most lines end just where a greedy wrapper would end them.
Layout likeliest_layout(const std::vector<LineEnd>& ends, bool hyphens) {
  std::array<int, kMaxWidth + 1> votes{};
  std::size_t with_spaces = 0;
  for (const LineEnd& end : ends) {
    const int last = std::min(end.length + end.next_word - 1, kMaxWidth);
    for (int width = end.length; width <= last; ++width) ++votes[width];
    with_spaces += end.words_end != end.offset;
  }
  const auto best = std::max_element(votes.begin() + kMinWidth, votes.end());
  return {static_cast<int>(best - votes.begin()), 2 * with_spaces > ends.size(), hyphens};
}

bool ends_sentence(std::string_view text) {
  const std::size_t last = text.find_last_not_of("'\")");
  return last != std::string_view::npos && std::string_view(".?!").find(text[last]) < 3;
}

/// Whether the writer puts two spaces between sentences, so that a break there stands for two.
bool spaces_sentences_twice(std::string_view text) {
  int balance = 0;
  for (std::size_t at = 0; (at = text.find(". ", at)) != std::string_view::npos; ++at) {
    balance += text.substr(at, 3) == ".  " ? 1 : -1;
  }
  return balance > 0;
}

struct Joined {
  std::string text;
  std::map<std::size_t, int> indents;  ///< By the offset of each gap that was a break.
  double bits_saved = 0;
};

Joined join_lines(std::string_view bytes, const std::vector<LineEnd>& ends, Layout layout,
                  int raggedness) {
  const bool twice = spaces_sentences_twice(bytes);
  Joined joined;
  std::size_t copied = 0;
  for (const LineEnd& end : ends) {
    if (end.length + end.next_word - layout.width <= -raggedness ||
        end.length > layout.width + kRaggedness ||
        (!end.hyphen && (end.words_end != end.offset) != layout.keeps_spaces)) {
      continue;
    }
    joined.text += bytes.substr(copied, end.words_end - copied);
    joined.indents[joined.text.size()] = end.next_indent;
    const std::size_t dropped = twice && !end.mid_sentence && ends_sentence(joined.text) ? 2 : 1;
    joined.text.append(layout.keeps_spaces || end.hyphen ? end.offset - end.words_end : dropped,
                       ' ');
    joined.bits_saved += end.mid_sentence ? kBitsPerBreak : 0;
    copied = end.offset + 1 + end.next_indent;
  }
  joined.text += bytes.substr(copied);
  return joined;
}

SideWriter write_breaks(const Joined& joined, Layout layout) {
  SideWriter breaks;
  breaks.bits(layout.width, 8);
  breaks.flag(layout.keeps_spaces);
  breaks.flag(layout.hyphens);
  BreakModels models;
  lay_out(joined.text, layout, models, [&](const Gap& gap, BitModel& model) -> std::optional<int> {
    const auto found = joined.indents.find(gap.offset);
    breaks.bit(found != joined.indents.end(), model);
    if (found == joined.indents.end()) return std::nullopt;
    const int indent = found->second;
    breaks.bit(indent != gap.indent, models.indent_changes[gap.continuation]);
    if (indent != gap.indent) {
      breaks.bit(indent != models.last_changed_indent, models.indent_is_new);
      if (indent != models.last_changed_indent) breaks.number(indent);
      models.last_changed_indent = indent;
    }
    return indent;
  });
  return breaks;
}

std::string unwrap_lines(std::string_view bytes, SideWriter& side, bool keep_structure) {
  std::string best(bytes);
  SideWriter best_breaks;
  double best_profit = 0;
  for (const bool hyphens : {false, true}) {
    const std::vector<LineEnd> ends = joinable_line_ends(bytes, hyphens, keep_structure);
    const Layout layout = likeliest_layout(ends, hyphens);
    // Where a program did the wrapping, a line that stops early ends its paragraph.
    for (const int raggedness : {0, kRaggedness}) {
      Joined joined = join_lines(bytes, ends, layout, raggedness);
      if (joined.bits_saved <= best_profit || joined.text.size() > kMaxTextBytes) continue;
      SideWriter breaks = write_breaks(joined, layout);
      const double profit = joined.bits_saved - breaks.cost_in_bits();
      if (profit <= best_profit) continue;
      best_profit = profit;
      best = std::move(joined.text);
      best_breaks = std::move(breaks);
    }
  }
  side.flag(best_profit > 0);
  side.append(best_breaks);
  return best;
}

}  // namespace

std::string unwrap(std::string_view bytes, SideWriter& side) {
  return unwrap_lines(bytes, side, false);
}

std::string unwrap_prose(std::string_view bytes, SideWriter& side) {
  return unwrap_lines(bytes, side, true);
}

std::string restore_wrapping(std::string text, SideReader& side) {
  if (!side.flag()) return text;
  const Layout layout{static_cast<int>(side.bits(8)), side.flag(), side.flag()};
  BreakModels models;
  return lay_out(text, layout, models, [&](const Gap& gap, BitModel& model) -> std::optional<int> {
    if (!side.bit(model)) return std::nullopt;
    if (!side.bit(models.indent_changes[gap.continuation])) return gap.indent;
    if (side.bit(models.indent_is_new)) {
      models.last_changed_indent = static_cast<int>(side.number(kMaxIndent));
    }
    return models.last_changed_indent;
  });
}

}  // namespace driftzip
