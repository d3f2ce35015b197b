#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/utf8.hpp"
#include "cli/commands.hpp"
#include "inspect/explain.hpp"
#include "platform/environment.hpp"
#include "platform/input.hpp"
#include "platform/output.hpp"

namespace driftzip::cli {
namespace {

/// From pale to strong, so the order shows without colour vision.
struct Band {
  float below_bits;
  std::string_view label;
  int terminal_colour;
  std::string_view page_colour;
};
constexpr std::array<Band, 5> kBands = {{{1, "under 1", 231, "#ffffff"},
                                         {4, "1 to 4", 230, "#fff6cc"},
                                         {8, "4 to 8", 222, "#ffdc8a"},
                                         {14, "8 to 14", 215, "#ffb066"},
                                         {1e9F, "14 or more", 203, "#ff7566"}}};
/// Without colour, only tokens from this cost up are marked.
constexpr float kMarkedBits = 8;

std::size_t band_of(float bits) {
  return std::ranges::count_if(kBands, [&](const Band& band) { return bits >= band.below_bits; });
}

/// Passes each line's part through `dress`, with control characters spelled out.
template <class Dress>
std::string by_lines(std::string_view text, const Dress& dress) {
  std::string out;
  while (!text.empty()) {
    const std::size_t length = std::min(text.find_first_of("\n\t"), text.size());
    out += length == 0 ? std::string(1, text[0]) : dress(printable(text.substr(0, length)));
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return out;
}

std::string summary(const std::vector<CostedText>& pieces, std::size_t bytes) {
  double bits = 0;
  for (const CostedText& piece : pieces) bits += piece.bits;
  return fmt::format("{} bytes cost {:.0f}, before the margin and the frame", bytes, bits / 8);
}

std::string for_terminal(const std::vector<CostedText>& pieces, std::size_t bytes, bool colour) {
  const auto paint = [&](const std::string& text, std::size_t band) {
    return colour
               ? fmt::format("\x1B[38;5;16;48;5;{}m{}\x1B[0m", kBands[band].terminal_colour, text)
               : text;
  };
  std::string out;
  for (const CostedText& piece : pieces) {
    out += by_lines(piece.text,
                    [&](const std::string& text) { return paint(text, band_of(piece.bits)); });
    if (!colour && piece.bits >= kMarkedBits) out += fmt::format("[{:.0f}]", piece.bits);
  }
  out += out.ends_with('\n') ? "\n" : "\n\n";
  out += colour ? "Bits per token:" : "[N] follows each token that costs N bits, from 8 up.";
  for (std::size_t band = 0; colour && band < kBands.size(); ++band) {
    out += " " + paint(fmt::format(" {} ", kBands[band].label), band);
  }
  return out + "\n" + summary(pieces, bytes) + ".\n";
}

std::string escape_html(const std::string& text) {
  std::string out;
  for (const char byte : text) {
    const bool special = std::string_view("&<>\"'").find(byte) != std::string_view::npos;
    out += special ? fmt::format("&#{};", static_cast<int>(byte)) : std::string(1, byte);
  }
  return out;
}

std::string as_page(const std::vector<CostedText>& pieces, std::size_t bytes,
                    const std::string& name) {
  std::string styles;
  std::string legend;
  for (std::size_t band = 0; band < kBands.size(); ++band) {
    styles += fmt::format(".b{}{{background:{}}}", band, kBands[band].page_colour);
    legend += fmt::format(R"( <span class="b{}">{}</span>)", band, kBands[band].label);
  }
  std::string body;
  for (const CostedText& piece : pieces) {
    body += fmt::format(R"(<span class="b{}" title="{:.1f} bits">{}</span>)", band_of(piece.bits),
                        piece.bits, by_lines(piece.text, escape_html));
  }
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{0}: cost of each token</title>
<style>
body{{max-width:56rem;margin:2rem auto;padding:0 1rem;font-family:sans-serif;color:#111;background:#fff}}
pre{{white-space:pre-wrap;overflow-wrap:anywhere;line-height:1.6}}
pre span:hover{{outline:1px solid #111}}
p span{{padding:.1rem .5rem;border:1px solid #ccc;white-space:nowrap}}
{1}
</style>
<h1>{0}</h1>
<p>{2}. Point at a token to see its cost.</p>
<p>Bits per token:{3}</p>
<pre>{4}</pre>
</html>
)",
                     escape_html(printable(name)), styles, summary(pieces, bytes), legend, body);
}

}  // namespace

void explain_file(const Arguments& arguments, Console& console) {
  Runtime runtime(arguments.options);
  const std::string name = arguments.files.empty() ? "-" : arguments.files[0];
  attempt(console, shown_name(name), [&] {
    Input input(name, false);
    const bool page = !arguments.output.empty();
    Output output(page ? arguments.output : "-", true, arguments.force, &input);
    const std::string bytes = input.read_all();
    console.begin(shown_name(name), bytes.size());
    const std::vector<CostedText> pieces = explain(runtime, bytes);
    console.erase_bar();
    const bool colour = environment("NO_COLOR").empty() &&
                        (output.is_terminal() || !environment("FORCE_COLOR").empty());
    output.write(page ? as_page(pieces, bytes.size(), shown_name(name))
                      : for_terminal(pieces, bytes.size(), colour));
    output.commit();
  });
}

}  // namespace driftzip::cli
