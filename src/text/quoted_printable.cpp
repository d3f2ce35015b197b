#include "text/quoted_printable.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <utility>

#include "base/utf8.hpp"
#include "text/hex_digits.hpp"
#include "text/stages.hpp"

namespace driftzip {
namespace {

constexpr int kWidthBits = 7;
/// Under Rule::kLoose, breaks this many columns before the width have models of their own.
constexpr int kLooseColumns = 24;
/// The encoder tries its layouts on this much of a region.
constexpr std::size_t kSampleBytes = 2048;

/// What must fit on a line for it not to be broken.
enum class Rule {
  kByte,       ///< The next byte, escaped or not.
  kCharacter,  ///< All of the next UTF-8 character.
  kWord,       ///< After a space, all up to and including the next one.
  kColumn,     ///< One more column.
  kLoose,      ///< As kByte, but lines often end earlier.
};
constexpr int kRules = 5;

struct Layout {
  Rule rule = Rule::kByte;
  int width = 75;  ///< Columns before the '=' of a soft break. 0 if lines are never broken.
  bool small_letters = false;

  bool operator==(const Layout&) const = default;
};

enum class Choice : std::uint8_t { kRegionEdge = 1, kEscape = 2, kSoftBreak = 4 };

bool must_be_escaped(std::uint8_t byte) {
  return byte >= 0x7F || byte == '=' || (byte < ' ' && byte != '\t' && byte != '\n');
}

bool ends_line(std::string_view text, std::size_t at) {
  return at >= text.size() || text[at] == '\n';
}

class EscapeModels {
 public:
  EscapeModels() {
    signs_.fill({64, 1});
    // Some encoders escape every one of these, so their models learn from the first.
    for (const std::uint8_t blank : {' ', '\t', '\n'}) signs_[blank] = {4, 1};
    line_starts_.fill({256, 1});
  }

  BitModel& of(std::string_view text, std::size_t at) {
    const auto byte = static_cast<std::uint8_t>(text[at]);
    if (must_be_escaped(byte)) return needed_[byte == '=' ? 0 : byte < 0x80 ? 1 : 2];
    if ((byte == ' ' || byte == '\t') && ends_line(text, at + 1)) return trailing_space_;
    if (byte == '\n' && at > 0 && text[at - 1] == '\r') return after_return_;
    const bool starts_line = at == 0 || text[at - 1] == '\n';
    if (starts_line && (byte == 'F' || byte == '.' || byte == '-')) return line_starts_[byte % 3];
    const bool is_letter = (byte | 0x20) >= 'a' && (byte | 0x20) <= 'z';
    return is_letter || (byte >= '0' && byte <= '9') ? plain_ : signs_[byte];
  }

 private:
  std::array<BitModel, 3> needed_{{{1, 256}, {1, 256}, {1, 4096}}};
  BitModel trailing_space_{2, 16};
  BitModel after_return_{1, 16};
  std::array<BitModel, 3> line_starts_;
  BitModel plain_{4096, 1};
  std::array<BitModel, 128> signs_;
};

class BreakModels {
 public:
  BreakModels() { loose_.fill({16, 1}); }

  /// For the byte at `at`, which takes `own` columns, after `column` others.
  BitModel& of(std::string_view text, std::size_t at, int own, int column, Layout layout) {
    if (own == 0) return before_line_end_;
    const bool after_space = text[at - 1] == ' ';
    int columns = layout.rule == Rule::kColumn ? 1 : own;
    std::size_t end = at + 1;
    if (layout.rule == Rule::kCharacter && !is_continuation(text[at])) {
      for (; end < text.size() && end < at + 4 && is_continuation(text[end]); ++end) columns += 3;
    } else if (layout.rule == Rule::kWord && after_space) {
      for (; !ends_line(text, end) && text[end - 1] != ' ' && columns <= layout.width; ++end) {
        columns += must_be_escaped(text[end]) ? 3 : 1;
      }
    }
    const int over = column + columns - layout.width;
    // A line's last character may take the place of the '='.
    if (over == 1 && ends_line(text, end)) return last_fits_[own == 3];
    if (over >= 1) return too_long_;
    if (layout.rule == Rule::kLoose && over > -kLooseColumns)
      return loose_[-2 * over + after_space];
    return over > -3 ? near_ : far_;
  }

 private:
  BitModel before_line_end_{128, 1};
  std::array<BitModel, 2> last_fits_{{{16, 4}, {8, 8}}};
  BitModel too_long_{1, 128};
  std::array<BitModel, 2 * kLooseColumns> loose_;
  BitModel near_{256, 1};
  BitModel far_{4096, 1};
};

/// Where regions start and end: mostly around the bodies whose headers announce them.
class EdgeModels {
 public:
  BitModel& of(std::string_view text, std::size_t at, bool inside) {
    if (inside) return ends_[static_cast<std::size_t>(body_end_at(text.substr(at)))];
    return starts_[at == 0 ? 0 : opens_body_ ? 1 : 2];
  }

  void pass_line(std::string_view line) {
    opens_body_ = announced_ && line.empty();
    announced_ = !line.empty() && (announced_ || announces_quoted_printable(line));
  }

 private:
  std::array<BitModel, 3> starts_{{{8, 8}, {2, 32}, {256, 1}}};
  std::array<BitModel, 3> ends_{{{512, 1}, {4, 16}, {4, 16}}};
  bool announced_ = false;
  bool opens_body_ = false;
};

/// Writes decoded text as quoted-printable, for both directions. `choices.bit` and `choices.layout`
/// either read the side stream or write it.
template <class Choices>
std::string write_quoted(std::string_view text, Choices& choices) {
  std::string out;
  EdgeModels edges;
  EscapeModels escapes;
  BreakModels breaks;
  Layout layout;
  bool inside = false;
  int column = 0;
  for (std::size_t at = 0; at < text.size();) {
    if (column == 0 && choices.bit(Choice::kRegionEdge, at, edges.of(text, at, inside))) {
      inside = !inside;
      const Layout next = inside ? choices.layout(layout) : layout;
      if (std::exchange(layout, next) != next) breaks = {};
    }
    if (!inside) {
      const std::string_view line = text.substr(at, text.find('\n', at) - at);
      edges.pass_line(line);
      out += text.substr(at, line.size() + 1);
      at += line.size() + 1;
      continue;
    }
    const auto byte = static_cast<std::uint8_t>(text[at]);
    const bool escaped = choices.bit(Choice::kEscape, at, escapes.of(text, at));
    const int own = escaped ? 3 : byte == '\n' ? 0 : 1;
    if (column > 0 && layout.width > 0 &&
        choices.bit(Choice::kSoftBreak, at, breaks.of(text, at, own, column, layout))) {
      out += "=\n";
      column = 0;
    }
    const std::string_view digits = layout.small_letters ? "0123456789abcdef" : "0123456789ABCDEF";
    escaped ? out += {'=', digits[byte >> 4], digits[byte & 15]} : out += text[at];
    column = own == 0 ? 0 : column + own;
    check_text_size(out);
    ++at;
  }
  BitModel even;
  if (column > 0 && choices.bit(Choice::kSoftBreak, text.size(), even)) out += "=\n";
  return out;
}

struct ReadChoices {
  SideReader& side;

  bool bit(Choice /*choice*/, std::size_t /*at*/, BitModel& model) { return side.bit(model); }

  Layout layout(Layout last) {
    if (!side.flag()) return last;
    return {static_cast<Rule>(side.number(kRules - 1)), static_cast<int>(side.bits(kWidthBits)),
            side.flag()};
  }
};

/// A decoded text, and the choices that give the original back.
struct Decoded {
  std::string text;
  std::vector<std::uint8_t> marks = {0};  ///< Choice bits for each byte, and for the end.
  std::vector<Layout> layouts;            ///< For each region.

  void mark(Choice choice) { marks.back() |= static_cast<std::uint8_t>(choice); }
  void append(std::string_view bytes) {
    text += bytes;
    marks.resize(text.size() + 1);
  }
};

struct WriteChoices {
  const Decoded& decoded;
  std::size_t offset;  ///< In `decoded`, of the text that is being written.
  std::size_t region;  ///< The next one.
  SideWriter side;

  bool bit(Choice choice, std::size_t at, BitModel& model) {
    const bool value = (decoded.marks[offset + at] & static_cast<std::uint8_t>(choice)) != 0;
    side.bit(value, model);
    return value;
  }

  Layout layout(Layout last) {
    const Layout next = decoded.layouts[region++];
    side.flag(next != last);
    if (next == last) return next;
    side.number(static_cast<std::uint32_t>(next.rule));
    side.bits(next.width, kWidthBits);
    side.flag(next.small_letters);
    return next;
  }
};

/// Appends a region's bytes and marks. Returns the widths that its soft breaks suggest.
std::vector<int> decode_region(std::string_view rest, bool small_letters, bool ends_text,
                               Decoded& decoded) {
  constexpr int kWidest = (1 << kWidthBits) - 1;
  int column = 0;
  int least = std::numeric_limits<int>::max();
  int most = 0;
  while (!rest.empty()) {
    if (rest.starts_with("=\n") && column > 0 && (rest.size() > 2 || ends_text)) {
      decoded.mark(Choice::kSoftBreak);
      if (rest.size() > 2 && rest[2] != '\n') least = std::min(least, column);
      most = std::max(most, std::exchange(column, 0));
      rest.remove_prefix(2);
      continue;
    }
    const bool escaped = starts_with_escape(rest, small_letters);
    if (escaped) decoded.mark(Choice::kEscape);
    const char byte = escaped ? hex_byte(rest.substr(1)).value_or(0) : rest[0];
    decoded.append({&byte, 1});
    column = escaped ? column + 3 : byte == '\n' ? 0 : column + 1;
    rest.remove_prefix(escaped ? 3 : 1);
  }
  if (most == 0) return {0};
  return {std::min(most, kWidest), std::min({least, most, kWidest})};
}

/// Sets the layout of the last region, which starts at `begin`, to the one that costs least.
void choose_layout(Decoded& decoded, std::size_t begin, const std::vector<int>& widths,
                   bool small_letters) {
  Layout usual = decoded.layouts.empty() ? Layout{} : decoded.layouts.back();
  usual.small_letters = small_letters;
  std::vector<Layout> layouts;
  if (usual.width > 0 || widths[0] == 0) layouts.push_back(usual);
  for (const int width : widths) {
    for (int rule = 0; rule < (width == 0 ? 1 : kRules); ++rule) {
      layouts.push_back({static_cast<Rule>(rule), width, small_letters});
    }
  }
  decoded.layouts.emplace_back();
  const std::string_view sample = std::string_view(decoded.text).substr(begin, kSampleBytes);
  std::vector<double> costs;
  for (const Layout layout : layouts) {
    decoded.layouts.back() = layout;
    WriteChoices choices{decoded, begin, decoded.layouts.size() - 1};
    write_quoted(sample, choices);
    // The sample has paid for a change from the first layout, not from that of the region before.
    constexpr double kChangeBits = kWidthBits + 2;
    costs.push_back(choices.side.cost_in_bits() +
                    kChangeBits * ((layout != usual) - (layout != Layout{})));
  }
  decoded.layouts.back() = layouts[std::ranges::min_element(costs) - costs.begin()];
}

}  // namespace

std::string decode_quoted_printable(std::string_view bytes, SideWriter& side) {
  Decoded decoded;
  std::size_t copied = 0;
  for (const auto [begin, end, small_letters] : find_quoted_regions(bytes)) {
    decoded.append(bytes.substr(copied, begin - copied));
    const std::size_t start = decoded.text.size();
    decoded.mark(Choice::kRegionEdge);
    const std::vector<int> widths = decode_region(bytes.substr(begin, end - begin), small_letters,
                                                  end == bytes.size(), decoded);
    choose_layout(decoded, start, widths, small_letters);
    decoded.mark(Choice::kRegionEdge);
    copied = end;
  }
  side.flag(copied > 0);
  if (copied == 0) return std::string(bytes);
  decoded.append(bytes.substr(copied));
  WriteChoices choices{decoded, 0, 0};
  write_quoted(decoded.text, choices);
  side.append(choices.side);
  return std::move(decoded.text);
}

std::string restore_quoted_printable(std::string text, SideReader& side) {
  if (!side.flag()) return text;
  ReadChoices choices{side};
  return write_quoted(text, choices);
}

}  // namespace driftzip
