#include <fmt/core.h>

#include "cli/arguments.hpp"
#include "cli/flags.hpp"

namespace driftzip::cli {
namespace {

constexpr std::size_t kColumns = 80;
constexpr std::size_t kIndent = 8;

std::string indented_paragraph(std::string_view text) {
  std::string lines;
  while (!text.empty()) {
    const std::size_t end =
        text.size() <= kColumns - kIndent ? text.size() : text.rfind(' ', kColumns - kIndent);
    lines.append(kIndent, ' ').append(text.substr(0, end)) += '\n';
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return lines;
}

std::string entry_for(const Flag& flag) {
  std::string names = flag.letter != 0 ? fmt::format("-{}, ", flag.letter) : "    ";
  for (const char* const name : flag.names) names += fmt::format("--{}, ", name);
  names.resize(names.size() - 2);
  if (flag.takes == Takes::kValue) names += fmt::format(" {}", flag.value_name);
  if (flag.takes == Takes::kOptionalValue) names += fmt::format("[={}]", flag.value_name);
  if (flag.takes == Takes::kOptionalNumber) names += fmt::format(" [{}]", flag.value_name);
  return fmt::format("  {}\n{}", names, indented_paragraph(flag.summary));
}

}  // namespace

std::string_view help_text() {
  return R"(Examples:
  driftzip notes.txt           write notes.txt.drz, and keep notes.txt
  driftzip -d notes.txt.drz    restore it, on this machine or any other
Usage: driftzip [OPTION]... [FILE]...   With no FILE, read standard input.
  -d  decompress      -t  test an archive     -l  list its sizes and settings
  -c  write to standard output   -o FILE  write to FILE   -f  overwrite outputs
  -r  enter folders   --rm  delete each input once its output is verified
  -q  print errors only   -v  print sizes     -T N  use N threads (default: all)
  -1 ... -9          faster ... smaller (default: 5)
  --model NAME       the model that predicts the text (default: smollm2-135m);
                     smollm2-360m is stronger, cm far faster, none is zstd
  --margin NATS      how far the reader's predictions may differ from these
                     (default: 0.1, which is 5% either way)
  --prime FILE       a similar text for the model to read first, on both sides
  --resume           keep finished work, so that a killed run can go on
  --flush SECONDS    let no byte from a pipe wait longer to be written
  -d --range A:N     restore only N bytes, from byte A on
  -d --recover       restore all that is sound in a damaged archive
  --base64           write the archive as text; with -d, find it in a mail
  --message          write or read one short message with no header, for radio
  --explain FILE     show what each piece of the text costs
  --models           list the models;  --pull NAME downloads one ahead of time
Exit status: 0 success, 1 failure, 2 wrong usage. Every flag: -H, man driftzip
)";
}

std::string long_help_text() {
  std::string text = "Usage: driftzip [OPTION]... [FILE]...\n  -0 ... -9\n" +
                     indented_paragraph(
                         "Trade speed for size: -1 is the fastest, and -9 gives the smallest "
                         "archives. Default: 5, which -0 also means. A level above 9 means 9.");
  for (const FlagGroup& group : flag_groups()) {
    text += fmt::format("\n{}:\n", group.title);
    for (const Flag& flag : group.flags) text += entry_for(flag);
  }
  std::string ignored = "These tune the methods of xz and zstd, and have no effect:";
  for (const Flag& flag : foreign_flags()) {
    if (!flag.apply) continue;
    if (!flag.summary.empty()) {
      text += entry_for(flag);
      continue;
    }
    for (const char* const name : flag.names) ignored += fmt::format(" --{}", name);
  }
  return text + '\n' + indented_paragraph(ignored);
}

}  // namespace driftzip::cli
