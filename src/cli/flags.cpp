#include "cli/flags.hpp"

#include <cmath>
#include <utility>

#include "base/numbers.hpp"
#include "driftzip/error.hpp"

namespace driftzip::cli {
namespace {

using Names = std::vector<const char*>;
using Text = std::string_view;

Flag action(char letter, Names names, Text summary, void (*act)(Request&)) {
  return {letter, std::move(names), Takes::kNothing,
          {},     summary,          [act](Request& request, const std::string&) { act(request); }};
}

/// A flag of another compressor that changes nothing here. Its summary says why.
Flag accepted(char letter, Names names, Text summary) {
  return action(letter, std::move(names), summary, [](Request&) {});
}

Flag mode(char letter, Names names, Text summary, Mode chosen) {
  return {letter,
          std::move(names),
          Takes::kNothing,
          {},
          summary,
          [chosen](Request& request, const std::string&) { request.modes.push_back(chosen); }};
}

template <class Field, class Value>
Flag setter(char letter, Names names, Text summary, Field Arguments::*field, Value value) {
  return {letter,
          std::move(names),
          Takes::kNothing,
          {},
          summary,
          [=](Request& request, const std::string&) { request.arguments.*field = value; }};
}

/// One that Options::set reads, under the flag's main name.
Flag option(char letter, const Names& names, Text value_name, Text summary) {
  return {letter,
          names,
          Takes::kValue,
          value_name,
          summary,
          [name = names[0]](Request& request, const std::string& value) {
            request.arguments.options.set(name, value);
          }};
}

/// An empty name most often comes from an unset shell variable, so it is refused.
Flag path(char letter, const char* name, Text value_name, Text summary,
          void (*store)(Arguments&, const std::string&)) {
  return {letter,
          {name},
          Takes::kValue,
          value_name,
          summary,
          [=](Request& request, const std::string& value) {
            require(!value.empty(), std::string("--") + name + " cannot be empty");
            store(request.arguments, value);
          }};
}

Flag name_list(const char* name, Text summary, char separator) {
  return {0,
          {name},
          Takes::kOptionalValue,
          "FILE",
          summary,
          [separator](Request& request, const std::string& value) {
            request.arguments.name_lists.push_back({value.empty() ? "-" : value, separator});
          }};
}

std::vector<Flag> mode_flags() {
  return {
      mode('z', {"compress"}, "Compress. This is the default; of -z and -d, the last one counts.",
           Mode::kCompress),
      mode('d', {"decompress", "uncompress"}, "Restore the original from an archive.",
           Mode::kDecompress),
      mode('t', {"test"}, "Decompress and check an archive, but write nothing.", Mode::kTest),
      mode('l', {"list"}, "Show an archive's sizes and settings. It needs no model.", Mode::kList),
      mode(0, {"explain"},
           "Show which model codes each piece of a text, and what it costs in bits. With -o, write "
           "that as a web page.",
           Mode::kExplain),
      mode(0, {"probe"},
           "Measure how much the model's predictions differ between ways of running it, and "
           "recommend a --margin. -o saves this machine's predictions; give that file on another "
           "machine to compare the two.",
           Mode::kProbe),
      mode(0, {"models"}, "List the models that have short names, and those that are downloaded.",
           Mode::kModels),
      {0,
       {"pull"},
       Takes::kValue,
       "MODEL",
       "Download a model now, so that later runs need no network.",
       [](Request& request, const std::string& value) {
         request.modes.push_back(Mode::kPull);
         request.arguments.options.model = value;
       }},
      mode('h', {"help"}, "Show the common flags.", Mode::kHelp),
      mode('H', {"long-help"}, "Show every flag.", Mode::kLongHelp),
      mode('V', {"version"}, "Show the version.", Mode::kVersion)};
}

std::vector<Flag> file_flags() {
  return {action('c', {"stdout", "to-stdout"},
                 "Write to standard output. Of -c and -o, the last one counts.",
                 [](Request& request) {
                   request.arguments.to_stdout = true;
                   request.arguments.output.clear();
                 }),
          path('o', "output", "FILE",
               "Write to FILE. With -f, several inputs are joined there. Default: the input's "
               "name, with .drz added or removed.",
               [](Arguments& arguments, const std::string& name) {
                 arguments.output = name;
                 arguments.to_stdout = false;
               }),
          path(0, "output-dir-flat", "DIR",
               "Write every output straight into DIR. Default: beside its input.",
               [](Arguments& arguments, const std::string& name) {
                 arguments.output_folder = name;
                 arguments.mirror = false;
               }),
          path(0, "output-dir-mirror", "DIR",
               "Write outputs under DIR, in folders named like those of the inputs.",
               [](Arguments& arguments, const std::string& name) {
                 arguments.output_folder = name;
                 arguments.mirror = true;
               }),
          path('S', "suffix", "SUFFIX", "End the names of archives in SUFFIX. Default: .drz.",
               [](Arguments& arguments, const std::string& suffix) {
                 require(suffix.find('/') == std::string::npos, "--suffix cannot hold a slash");
                 arguments.suffix = suffix;
               }),
          setter('f', {"force"},
                 "Overwrite outputs that exist, and accept links and setuid files as inputs.",
                 &Arguments::force, true),
          setter('k', {"keep"}, "Keep each input. This is the default.", &Arguments::remove_source,
                 false),
          setter(0, {"rm"},
                 "Delete each input when its output is safely on disk. A new archive must first "
                 "decompress correctly with the model run in a different way.",
                 &Arguments::remove_source, true),
          setter('r', {"recursive"},
                 "Take the files in any folder that is named, and in its subfolders.",
                 &Arguments::recursive, true),
          path(0, "filelist", "FILE", "Read the names of inputs from FILE, one to a line.",
               [](Arguments& arguments, const std::string& name) {
                 arguments.name_lists.push_back({name});
               }),
          name_list("files",
                    "Read the names of inputs, one to a line. Default: from standard input.", '\n'),
          name_list(
              "files0",
              "Read the names of inputs, each ended by a zero byte. Default: from standard input.",
              '\0'),
          setter(0, {"pass-through"},
                 "With -d, copy an input that is not an archive. Default: only with -dcf.",
                 &Arguments::pass_through, true),
          setter(0, {"no-pass-through"}, "Refuse an input that is not an archive, even with -dcf.",
                 &Arguments::pass_through, false)};
}

std::vector<Flag> report_flags() {
  return {
      setter('q', {"quiet"}, "Print errors only, and no warnings.", &Arguments::verbosity, -1),
      setter('v', {"verbose"}, "Report sizes, and how close decompression came to needing repair.",
             &Arguments::verbosity, 1),
      setter(0, {"progress"}, "Show a progress bar. Default: only on a terminal.",
             &Arguments::progress, true),
      setter(0, {"no-progress"}, "Show no progress bar.", &Arguments::progress, false),
      setter(0, {"json"},
             "With -l, --explain, --probe or --models, print one JSON object to a line.",
             &Arguments::json, true)};
}

std::vector<Flag> archive_flags() {
  return {
      action(0, {"fast"}, "Use level 1, the fastest.", [](Request& request) { request.level = 1; }),
      action(0, {"best"}, "Use level 9, which gives the smallest archives.",
             [](Request& request) { request.level = 9; }),
      action('e', {"extreme"}, "Use a level two higher, up to 9.",
             [](Request& request) { request.extreme = true; }),
      option(0, {"model"}, "MODEL",
             "Choose the model that predicts the text. Give a name from --models, a GGUF file, a "
             "checkpoint's folder or hf:ORG/REPO[/FILE]; cm, for the fast built-in context model "
             "alone; or none, for zstd alone. Default: "
             "$DRIFTZIP_MODEL, or else smollm2-135m."),
      option(0, {"format"}, "1|2|3",
             "Write this version of the format, for a reader with that release of driftzip. "
             "Default: 3."),
      option(0, {"margin"}, "NATS",
             "Set how far the reader's predictions may differ from the writer's. It is a natural "
             "logarithm: 0.1 lets each probability be off by 5% either way. A wider margin makes a "
             "larger archive. Default: 0.1, or more if this run's own arithmetic is inexact."),
      option(0, {"mismatch"}, "FACTOR",
             "Give the margin as the factor by which each probability may be off. Default: about "
             "1.05."),
      path('D', "prime", "FILE",
           "Let the model read FILE first, so that similar text takes fewer bytes. Decompressing "
           "needs the same file. At most 1 MiB. Default: none.",
           [](Arguments& arguments, const std::string& name) { arguments.prime_file = name; }),
      option(0, {"lanes"}, "N",
             "Cut each block into N stretches that decompress side by side, 1 to 64. More are "
             "faster to read, and cost some bytes each. Default: by size and level."),
      option(0, {"weights"}, "float|native",
             "Run a quantized model with exact arithmetic (float), or on llama.cpp's rounding "
             "kernels, which need a wider margin (native). Default: float if it fits in memory."),
      action(0, {"no-mix"},
             "Use the language model's predictions alone. Text is not converted to plain UTF-8 "
             "first, and nothing is learned from repeats.",
             [](Request& request) { request.arguments.options.mix = false; }),
      action(0, {"base64"},
             "Write the archive as text, for mail and chat. With -d, also find archives inside a "
             "mail.",
             [](Request& request) { request.arguments.options.base64 = true; })};
}

std::vector<Flag> research_flags() {
  return {
      option(
          0, {"coder"}, "race|bucket|pmatic|arithmetic",
          "Choose how predictions are turned into bits. bucket and pmatic are published methods, "
          "for comparison; arithmetic fails if predictions differ at all. Default: race."),
      option(0, {"buckets"}, "SPEC",
             "Set how the bucket coder groups tokens by probability. Give paper, geometric:RATIO, "
             "optimal[:ALPHA] or edges:P1,P2,... Default: paper."),
      option(0, {"bucket-code"}, "SPEC",
             "Set how the bucket coder writes the number of a group. Give unary, huffman or "
             "huffman:N1,N2,... Default: unary."),
      option(0, {"seed"}, "N",
             "Seed the random bit strings that a coder gives to tokens. It changes the archive's "
             "bytes, and hardly its size. Default: 0.")};
}

void read_check(Request& request, const std::string& bits) {
  // xz names a kind of checksum here. Ours is always the same.
  const bool as_in_xz = bits == "none" || bits == "crc32" || bits == "crc64" || bits == "sha256";
  if (!bits.empty() && !as_in_xz) request.arguments.options.set("check", bits);
}

std::vector<Flag> message_flags() {
  return {
      action(0, {"message"},
             "Write or read one short message with no header, for radio links. Both sides must "
             "give the same --model, --prime and --check.",
             [](Request& request) { request.arguments.options.message = true; }),
      action(0, {"lines"}, "With --message, make each line a message, written as a line of base64.",
             [](Request& request) { request.arguments.options.lines = true; }),
      {'C',
       {"check"},
       Takes::kOptionalNumber,
       "BITS",
       "With --message, spend BITS on detecting damage, 0 to 32. Default: 10. Other archives "
       "always have checksums, so there it has no effect.",
       read_check},
      action(0, {"bare"},
             "Use release 1's form of message, with a 3-byte header. Both sides must give the same "
             "options. --message is smaller.",
             [](Request& request) { request.arguments.options.bare = true; })};
}

void read_flush(Request& request, const std::string& text) {
  const double seconds = read_number<double>(text).value_or(-1);
  require(std::isfinite(seconds) && seconds >= 0,
          "--flush needs a number of seconds, such as 2 or 0.5");
  request.arguments.flush_seconds = seconds;
}

std::vector<Flag> long_job_flags() {
  return {option(0, {"group"}, "SIZE",
                 "Cut the input into groups of SIZE bytes, each of which decompresses alone. "
                 "Smaller groups lose less to damage, and compress less well. Default: from 1M for "
                 "prose to 64M for text that repeats itself."),
          setter(0, {"resume"},
                 "Save finished groups in OUTPUT.partial, so that the same command can go on after "
                 "a kill.",
                 &Arguments::resume, true),
          option(0, {"range"}, "START:LENGTH",
                 "With -d, give only these bytes of the original, counted from 0."),
          action(0, {"recover"},
                 "With -d, write all that is sound in a damaged archive, and say what is lost.",
                 [](Request& request) { request.arguments.options.recover = true; }),
          {0,
           {"flush"},
           Takes::kValue,
           "SECONDS",
           "Let no byte from a pipe wait longer than SECONDS to be compressed and written. Ctrl-C, "
           "SIGTERM and SIGHUP then finish the archive. Default: wait for 128 KiB.",
           read_flush}};
}

std::vector<Flag> run_flags() {
  return {
      option('T', {"threads"}, "N",
             "Use at most N threads. Default: 0, which means one for each core."),
      action(0, {"single-thread"}, "Use one thread.",
             [](Request& request) { request.arguments.options.setup.threads = 1; }),
      option(0, {"engine"}, "auto|own|llama",
             "Run the model on driftzip's own code, which is faster, or on llama.cpp, which knows "
             "more models. Default: auto, which takes our own unless the model or a flag below "
             "needs llama.cpp."),
      option(0, {"cpu"}, "sse42|avx2|avx512",
             "Use no newer CPU instructions than these. Default: the newest that this CPU has."),
      option(0, {"batch"}, "N",
             "Give llama.cpp at most N tokens at a time. Default: chosen for speed."),
      option(0, {"flash-attn"}, "on|off",
             "Compute attention with llama.cpp's flash kernels (on) or its plain ones (off). "
             "Default: driftzip's own kernels."),
      option(0, {"cache-type"}, "f16|f32",
             "Keep llama.cpp's attention cache in 16-bit or 32-bit floats. Default: f16."),
      option(0, {"precision"}, "f16|f32",
             "Give llama.cpp its weights as 16-bit or 32-bit floats. Default: as in the model's "
             "file."),
      option(0, {"gpu-layers"}, "N",
             "Run N layers of the model on a GPU, or all with -1. It needs a build with a GPU back "
             "end. Default: 0."),
      action(0, {"no-repair"},
             "Fail at once if predictions differ by more than the margin. Default: search for the "
             "right text.",
             [](Request& request) { request.no_repair = true; }),
      option(0, {"repair-budget"}, "STEPS",
             "Let that search run the model at most STEPS more times for each token. Default: 16."),
      option(0, {"max-output"}, "SIZE",
             "Refuse an archive that holds more than SIZE bytes. This also bounds the time that a "
             "stranger's archive can take. Default: no limit."),
      option('M', {"memory", "memlimit", "memlimit-decompress"}, "SIZE",
             "Refuse an archive that needs more than SIZE of memory to decompress. Default: 1.5 "
             "GiB more than the model's weights.")};
}

std::vector<Flag> compatibility_flags() {
  return {accepted('n', {"no-name"}, "No effect. An archive never holds a name or a time."),
          accepted('N', {"name"}, "No effect. An output takes its name and times from its input."),
          accepted(0, {"no-check"}, "No effect. Checksums are always written and checked."),
          accepted(0, {"ultra"}, "No effect. No level needs unlocking."),
          accepted(0, {"no-sparse"}, "No effect. Outputs are never sparse files."),
          accepted(0, {"synchronous"},
                   "No effect. Outputs always reach the disk before they get a name.")};
}

}  // namespace

const std::vector<FlagGroup>& flag_groups() {
  static const std::vector<FlagGroup> all = {
      {"What to do", mode_flags()},
      {"Files", file_flags()},
      {"Reports", report_flags()},
      {"How to compress", archive_flags()},
      {"Short messages", message_flags()},
      {"Long jobs", long_job_flags()},
      {"How to run the model; writer and reader may differ in all of these", run_flags()},
      {"For research", research_flags()},
      {"For scripts written for gzip, xz and zstd", compatibility_flags()}};
  return all;
}

void require(bool holds, const std::string& message) {
  if (!holds) throw Error(ErrorCode::kInvalidOption, message);
}

}  // namespace driftzip::cli
