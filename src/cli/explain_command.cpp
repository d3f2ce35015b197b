#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/utf8.hpp"
#include "cli/commands.hpp"
#include "cli/json.hpp"
#include "driftzip/explain.hpp"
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

using Spans = std::vector<ExplainedSpan>;

struct CoderName {
  std::string_view in_json;
  std::string_view in_prose;
};
/// In the order of CodedBy.
constexpr std::array<CoderName, 4> kCoderNames = {{{"language", "the language model"},
                                                   {"context", "the context model"},
                                                   {"zstd", "zstd"},
                                                   {"stored", "no coder"}}};

double bits_of(const ExplainedSpan& span) {
  double bits = 0;
  for (const CostedText& piece : span.pieces) bits += piece.bits;
  return bits;
}

/// The language model's spans are marked only where the context model has some too.
bool marks_spans(const Spans& spans) {
  const auto has = [&](CodedBy coder) {
    return std::ranges::find(spans, coder, &ExplainedSpan::coded_by) != spans.end();
  };
  return has(CodedBy::kLanguageModel) && has(CodedBy::kContextModel);
}

std::string summary(const Spans& spans, std::size_t bytes) {
  double bits = 0;
  std::array<std::uint64_t, kCoderNames.size()> shares{};
  for (const ExplainedSpan& span : spans) {
    bits += bits_of(span);
    shares.at(static_cast<std::size_t>(span.coded_by)) += span.bytes;
  }
  std::string text =
      fmt::format("{} bytes cost {:.0f}, before the margin and the frame", bytes, bits / 8);
  const char* separator = ". Bytes that went to";
  for (std::size_t i = 0; shares[0] < bytes && i < shares.size(); ++i) {
    if (shares.at(i) == 0) continue;
    text += fmt::format("{} {}: {}", separator, kCoderNames.at(i).in_prose, shares.at(i));
    separator = "; to";
  }
  return text;
}

std::string for_terminal(const Spans& spans, std::size_t bytes, bool colour) {
  const auto paint = [&](const std::string& text, std::size_t band, bool underlined = false) {
    return colour ? fmt::format("\x1B[{}38;5;16;48;5;{}m{}\x1B[0m", underlined ? "4;" : "",
                                kBands[band].terminal_colour, text)
                  : text;
  };
  const bool marks = marks_spans(spans);
  std::string out;
  for (const ExplainedSpan& span : spans) {
    const bool marked = marks && span.coded_by == CodedBy::kLanguageModel;
    if (marked && !colour) out += "«";
    for (const CostedText& piece : span.pieces) {
      out += by_lines(piece.text, [&](const std::string& text) {
        return paint(text, band_of(piece.bits), marked);
      });
      if (!colour && piece.bits >= kMarkedBits) out += fmt::format("[{:.0f}]", piece.bits);
    }
    if (marked && !colour) out += "»";
  }
  out += out.ends_with('\n') ? "\n" : "\n\n";
  if (marks) {
    out += fmt::format("The language model coded the text {}, and the context model the rest.\n",
                       colour ? "that is underlined" : "between « and »");
  }
  out += colour ? "Bits per token:" : "[N] follows each token that costs N bits, from 8 up.";
  for (std::size_t band = 0; colour && band < kBands.size(); ++band) {
    out += " " + paint(fmt::format(" {} ", kBands[band].label), band);
  }
  return out + "\n" + summary(spans, bytes) + ".\n";
}

std::string as_json(const Spans& spans, std::size_t bytes, const std::string& name) {
  const auto rounded = [](double bits) { return std::round(100 * bits) / 100; };
  Json all = Json::array();
  double bits = 0;
  for (const ExplainedSpan& span : spans) {
    Json tokens = Json::array();
    for (const CostedText& piece : span.pieces)
      tokens.push_back({{"text", piece.text}, {"bits", rounded(piece.bits)}});
    bits += bits_of(span);
    all.push_back({{"model", kCoderNames.at(static_cast<std::size_t>(span.coded_by)).in_json},
                   {"start", span.start},
                   {"bytes", span.bytes},
                   {"bits", rounded(bits_of(span))},
                   {"tokens", std::move(tokens)}});
  }
  return json_line(
      {{"file", name}, {"bytes", bytes}, {"bits", rounded(bits)}, {"spans", std::move(all)}});
}

std::string escape_html(const std::string& text) {
  std::string out;
  for (const char byte : text) {
    const bool special = std::string_view("&<>\"'").find(byte) != std::string_view::npos;
    out += special ? fmt::format("&#{};", static_cast<int>(byte)) : std::string(1, byte);
  }
  return out;
}

std::string as_page(const Spans& spans, std::size_t bytes, const std::string& name) {
  std::string styles;
  std::string legend;
  for (std::size_t band = 0; band < kBands.size(); ++band) {
    styles += fmt::format(".b{}{{background:{}}}", band, kBands[band].page_colour);
    legend += fmt::format(R"( <span class="b{}">{}</span>)", band, kBands[band].label);
  }
  std::string body;
  const bool marks = marks_spans(spans);
  if (marks) legend += " <u>Underlined</u> text went to the language model.";
  for (const ExplainedSpan& span : spans) {
    const bool marked = marks && span.coded_by == CodedBy::kLanguageModel;
    if (marked) body += "<u>";
    for (const CostedText& piece : span.pieces) {
      body += fmt::format(R"(<span class="b{}" title="{:.1f} bits">{}</span>)", band_of(piece.bits),
                          piece.bits, by_lines(piece.text, escape_html));
    }
    if (marked) body += "</u>";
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
                     escape_html(printable(name)), styles, summary(spans, bytes), legend, body);
}

}  // namespace

void explain_file(const Arguments& arguments, Console& console) {
  Context context(arguments.options);
  const std::string name = arguments.files.empty() ? "-" : arguments.files[0];
  attempt(console, shown_name(name), [&] {
    Input input(name, false);
    const bool page = !arguments.output.empty();
    Output output(page ? arguments.output : "-", true, arguments.force, &input);
    const std::string bytes = input.read_all();
    console.begin(shown_name(name), bytes.size());
    const Spans spans = explain(context, bytes);
    console.erase_bar();
    const bool colour = environment("NO_COLOR").empty() &&
                        (output.is_terminal() || !environment("FORCE_COLOR").empty());
    output.write(arguments.json ? as_json(spans, bytes.size(), name)
                 : page         ? as_page(spans, bytes.size(), shown_name(name))
                                : for_terminal(spans, bytes.size(), colour));
    output.commit();
  });
}

}  // namespace driftzip::cli
