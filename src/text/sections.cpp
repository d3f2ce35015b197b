#include "text/sections.hpp"

#include <algorithm>
#include <array>
#include <cassert>
#include <utility>

#include "text/stages.hpp"

namespace driftzip {
namespace {

constexpr std::string_view kTypeField = "content-type:";
/// A header's charset parameter stands within this many bytes of its field's start.
constexpr std::size_t kFieldBytes = 160;

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& character : result) {
    if (character >= 'A' && character <= 'Z') character += 'a' - 'A';
  }
  return result;
}

/// Adds the lines where a mail of a mailbox, or the description of one of its parts, starts.
void add_mail_starts(std::string_view text, std::vector<std::size_t>& starts) {
  std::vector<std::size_t> found;
  bool is_mail = false;
  for (std::size_t at = 0; at < text.size(); at = std::min(text.find('\n', at), text.size()) + 1) {
    const bool is_type =
        (text[at] | 0x20) == 'c' && lower_case(text.substr(at, kTypeField.size())) == kTypeField;
    if (is_type || text.substr(at).starts_with("From ")) found.push_back(at);
    is_mail = is_mail || is_type;
  }
  if (is_mail) starts.insert(starts.end(), found.begin(), found.end());
}

/// The code page that the Content-Type field at the start of `piece` names.
Guess declared_charset(std::string_view piece) {
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 8> kAliases = {
      {{"iso-8859-1", "windows-1252"},
       {"iso-8859-9", "windows-1254"},
       {"tis-620", "windows-874"},
       {"gb2312", "gb18030"},
       {"gbk", "gb18030"},
       {"ks_c_5601-1987", "euc-kr"},
       {"cp866", "ibm866"},
       {"latin-1", "windows-1252"}}};
  const std::string field = lower_case(piece.substr(0, kFieldBytes));
  const std::size_t key = field.find("charset=");
  if (!field.starts_with(kTypeField) || key == std::string::npos) return std::nullopt;
  std::string_view name = std::string_view(field).substr(field.find('=', key) + 1);
  name.remove_prefix(name.starts_with('"'));
  name = name.substr(0, name.find_first_of("\"; \r\n"));
  for (const auto& [alias, standard] : kAliases) {
    if (name == alias) name = standard;
  }
  for (int number = kWideCharsets; number < kCharsets; ++number) {
    if (Charset(number).name() == name) return Reading{Charset(number)};
  }
  return std::nullopt;
}

std::string converted(std::string_view piece, const Guess& guess) {
  SideWriter unused;
  return guess ? from_charset(piece, *guess, unused) : std::string(piece);
}

/// Headers can be wrong, so a declared encoding only settles a doubt, or speaks for a text too
/// short to guess. Failing that, the encoding of the piece before does.
Guess guess_piece(std::string_view piece, const Guess& before) {
  constexpr std::size_t kFewBytes = 16;
  const std::vector<Guess> guesses = guess_charsets(piece);
  const Census census = take_census(piece);
  if (census.broken == 0) return guesses.front();
  const Guess declared = declared_charset(piece);
  if (declared && census.broken <= kFewBytes) return declared;
  for (const Guess& likely : {declared, before}) {
    if (!likely) continue;
    const std::string text = converted(piece, likely);
    const auto agrees = [&](const Guess& guess) { return converted(piece, guess) == text; };
    if (std::ranges::any_of(guesses, agrees)) return likely;
  }
  return guesses.front();
}

bool is_same(const Guess& a, const Guess& b) {
  return a && b ? a->charset.number() == b->charset.number() && b->skip == 0 : !a && !b;
}

bool keeps_ascii(const Guess& guess) { return !guess || guess->charset.unit() == 1; }

}  // namespace

std::vector<Section> guess_sections(std::string_view text, std::vector<std::size_t> starts) {
  add_mail_starts(text, starts);
  if (starts.empty()) return {};
  starts.push_back(text.size());
  std::ranges::sort(starts);
  std::vector<Section> sections;
  bool only_ascii = false;  // In the last section.
  Guess last_converted;
  std::size_t begin = 0;
  for (const std::size_t end : starts) {
    const std::string_view piece = text.substr(begin, end - begin);
    begin = end;
    if (piece.empty()) continue;
    const Guess guess = guess_piece(piece, last_converted);
    if (guess) last_converted = Reading{guess->charset};
    const bool is_ascii =
        !guess && std::ranges::all_of(piece, [](char c) { return (c & 0x80) == 0; });
    if (!sections.empty() && only_ascii && keeps_ascii(guess) && !(guess && guess->skip > 0)) {
      sections.back() = {end, guess};
      only_ascii = is_ascii;
    } else if (!sections.empty() && (is_ascii ? keeps_ascii(sections.back().guess)
                                              : is_same(sections.back().guess, guess))) {
      sections.back().end = end;
    } else {
      sections.push_back({end, guess});
      only_ascii = is_ascii;
    }
  }
  return sections;
}

std::string from_sections(std::string_view bytes, std::span<const Section> sections,
                          SideWriter& side) {
  assert(sections.size() >= 2 && sections.back().end == bytes.size());
  std::string text;
  std::size_t begin = 0;
  for (const Section& section : sections) {
    const std::string_view piece = bytes.substr(begin, section.end - begin);
    SideWriter own;
    if (!section.guess) own.flag(false);
    const std::string result =
        section.guess ? from_charset(piece, *section.guess, own) : std::string(piece);
    const bool more = &section != &sections.back();
    side.flag(more);
    if (more) side.number(result.size());
    side.append(own);
    text += result;
    begin = section.end;
  }
  return text;
}

std::string restore_sections(std::string_view text, SideReader& side) {
  std::string bytes;
  std::string_view rest = text;
  while (side.flag()) {
    const std::size_t length = side.number(rest.size());
    bytes += restore_charset(std::string(rest.substr(0, length)), side);
    rest.remove_prefix(length);
    check_text_size(bytes);
  }
  return bytes + restore_charset(std::string(rest), side);
}

}  // namespace driftzip
