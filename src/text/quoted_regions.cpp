// Finds quoted-printable by its look, since a block need not hold the header that announces it.
// Lines that no encoder writes divide the text into runs, and a run with enough signs is a region.
#include <algorithm>

#include "text/base64_digits.hpp"
#include "text/hex_digits.hpp"
#include "text/quoted_printable.hpp"

namespace driftzip {
namespace {

/// RFC 2045 allows 76, and Python's email package writes 78.
constexpr std::size_t kLongestLine = 78;
constexpr std::size_t kShortestBrokenLine = 56;
/// A run needs this many more signs than doubts. A sure escape is 2 signs, and a soft line break 1.
constexpr int kSignsNeeded = 2;

struct Line {
  std::size_t begin = 0;
  std::size_t end = 0;  ///< After the line end.
  bool is_foreign = false;
  bool is_soft = false;     ///< It ends in a soft line break.
  bool opens_body = false;  ///< The header before it has announced quoted-printable.
  int escapes = 0;
  int signs = 0;
  int doubts = 0;      ///< Its escapes that look like a key's value.
  int small_lead = 0;  ///< Its escapes in small letters, less those in capitals.
};

/// Whether the escape that starts `rest` is unlikely to be a key's value, as in "load=85".
bool is_sure_escape(std::string_view rest, bool after_escape) {
  const auto byte = static_cast<std::uint8_t>(hex_byte(rest.substr(1)).value_or(0));
  if (byte == '=' || byte == 0x1B) return rest.size() == 3 || hex_value(rest[3]) < 0;
  if (byte < 0x80) return byte == '\n' && after_escape;
  const bool inside_word = rest.size() > 3 && rest[3] >= 'a' && rest[3] <= 'z';
  return after_escape || (byte >= 0xC0 && rest[1] < 'a' && inside_word);
}

/// Whether the escape that starts `rest` may well be a number, as in "count=12".
bool looks_like_number(std::string_view rest) {
  const bool goes_on = rest.size() > 3 && (rest[3] == '=' || rest[3] >= 'A');
  return rest[1] <= '9' && rest[2] <= '9' && !goes_on && !rest.starts_with("=20");
}

Line judge(std::string_view text, bool has_line_end, bool continues) {
  Line line{.is_soft = has_line_end && text.ends_with('=')};
  const bool is_base64 = text.size() >= kShortestBrokenLine &&
                         std::ranges::all_of(text, [](char c) { return base64_value(c) >= 0; });
  const std::string_view content = text.substr(0, text.size() - line.is_soft);
  int escaped_spaces = 0;
  int strays = 0;
  std::size_t escape_end = std::string_view::npos;
  for (std::size_t at = 0; at < content.size(); ++at) {
    strays += static_cast<std::uint8_t>(content[at]) >= 0x80;
    if (content[at] != '=') continue;
    const std::string_view rest = content.substr(at);
    const bool capitals = starts_with_escape(rest, false);
    const bool small = starts_with_escape(rest, true);
    // The block's end may have cut an escape.
    strays += !capitals && !small && (has_line_end || rest.size() > 2);
    if (!capitals && !small) continue;
    ++line.escapes;
    line.small_lead += small - capitals;
    const bool is_sure = is_sure_escape(rest, at == escape_end);
    line.signs += is_sure ? 2 : 0;
    line.doubts += !is_sure && looks_like_number(rest);
    escaped_spaces += rest.starts_with("=20");
    escape_end = at + 3;
  }
  const bool has_space = text.find(' ') != std::string_view::npos;
  line.signs += line.is_soft && text.size() >= kShortestBrokenLine && has_space;
  // Python's email.encoders escapes every space.
  line.signs += !has_space && escaped_spaces >= 3 ? 2 : 0;
  line.is_foreign = 8 * strays > line.escapes || (is_base64 && !continues) ||
                    (text.size() > kLongestLine && line.escapes == 0);
  return line;
}

std::vector<Line> judge_lines(std::string_view text) {
  std::vector<Line> lines;
  bool announced = false;
  bool opens_body = false;
  for (std::size_t begin = 0; begin < text.size(); begin = lines.back().end) {
    const std::size_t end = std::min(text.find('\n', begin), text.size());
    const std::string_view content = text.substr(begin, end - begin);
    const bool continues = !lines.empty() && lines.back().is_soft;
    Line& line = lines.emplace_back(judge(content, end < text.size(), continues));
    line.begin = begin;
    line.end = std::min(end + 1, text.size());
    line.opens_body = opens_body;
    opens_body = announced && content.empty();
    announced = !content.empty() && (announced || announces_quoted_printable(content));
  }
  return lines;
}

}  // namespace

bool announces_quoted_printable(std::string_view line) {
  constexpr std::string_view kName = "quoted-printable";
  const auto small = [](char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c | 0x20) : c; };
  return line.size() >= kName.size() &&
         std::ranges::equal(line.substr(line.size() - kName.size()), kName, {}, small);
}

BodyEnd body_end_at(std::string_view text) {
  if (text.starts_with("From ")) return BodyEnd::kNextMail;
  const bool is_boundary =
      text.size() > 2 && text.starts_with("--") && text[2] != ' ' && text[2] != '\n';
  return is_boundary ? BodyEnd::kBoundary : BodyEnd::kNo;
}

bool starts_with_escape(std::string_view text, bool small_letters) {
  const auto in_case = [&](char c) { return c <= '9' || (c >= 'a') == small_letters; };
  return text.starts_with('=') && hex_byte(text.substr(1)) && in_case(text[1]) && in_case(text[2]);
}

std::vector<QuotedRegion> find_quoted_regions(std::string_view text) {
  const std::vector<Line> lines = judge_lines(text);
  std::vector<QuotedRegion> regions;
  for (std::size_t first = 0, end = 0; first < lines.size(); first = std::max(end, first + 1)) {
    int signs = 0;
    int small_lead = 0;
    std::size_t last_sign = first;
    for (end = first; end < lines.size() && !lines[end].is_foreign; ++end) {
      if (end > first && lines[end].opens_body) break;
      signs += lines[end].signs - lines[end].doubts;
      small_lead += lines[end].small_lead;
      if (lines[end].is_soft || lines[end].escapes > lines[end].doubts) last_sign = end;
    }
    if (end == first || (signs < kSignsNeeded && !lines[first].opens_body)) continue;
    // The side stream expects a region to end where a mail's body does.
    std::size_t stop = last_sign + 1;
    while (stop < end && (lines[stop - 1].is_soft ||
                          body_end_at(text.substr(lines[stop].begin)) == BodyEnd::kNo)) {
      ++stop;
    }
    const QuotedRegion region{lines[first].begin, lines[stop - 1].end, small_lead > 0};
    if (!regions.empty() && regions.back().end == region.begin) {
      regions.back().end = region.end;
    } else {
      regions.push_back(region);
    }
  }
  return regions;
}

}  // namespace driftzip
