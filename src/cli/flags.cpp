#include "cli/flags.hpp"

#include <charconv>
#include <cmath>
#include <utility>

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
  return {mode('z', {"compress"}, "Compress (the default); the last of -z and -d wins",
               Mode::kCompress),
          mode('d', {"decompress", "uncompress"}, "Decompress", Mode::kDecompress),
          mode('t', {"test"}, "Decode and check, writing nothing", Mode::kTest),
          mode('l', {"list"}, "Show sizes and settings, without a model", Mode::kList),
          mode(0, {"explain"}, "Show the cost of each token", Mode::kExplain),
          mode(0, {"probe"}, "Measure drift and recommend a margin", Mode::kProbe),
          mode(0, {"models"}, "List presets and cached models", Mode::kModels),
          {0,
           {"pull"},
           Takes::kValue,
           "MODEL",
           "Fetch a model ahead of time",
           [](Request& request, const std::string& value) {
             request.modes.push_back(Mode::kPull);
             request.arguments.options.model = value;
           }},
          mode('h', {"help"}, "Show a summary", Mode::kHelp),
          mode('H', {"long-help"}, "List every flag", Mode::kLongHelp),
          mode('V', {"version"}, "Show the version", Mode::kVersion)};
}

std::vector<Flag> file_flags() {
  return {
      setter('c', {"stdout", "to-stdout"}, "Write to standard output", &Arguments::to_stdout, true),
      path('o', "output", "FILE", "Write to FILE; with -f, join several inputs there",
           [](Arguments& arguments, const std::string& name) { arguments.output = name; }),
      path(0, "output-dir-flat", "DIR", "Write every output straight into DIR",
           [](Arguments& arguments, const std::string& name) {
             arguments.output_folder = name;
             arguments.mirror = false;
           }),
      path(0, "output-dir-mirror", "DIR", "Write outputs under DIR, in folders like the inputs'",
           [](Arguments& arguments, const std::string& name) {
             arguments.output_folder = name;
             arguments.mirror = true;
           }),
      path('S', "suffix", "SUFFIX", "Use SUFFIX in place of .drz",
           [](Arguments& arguments, const std::string& suffix) {
             require(suffix.find('/') == std::string::npos, "--suffix cannot hold a slash");
             arguments.suffix = suffix;
           }),
      setter('f', {"force"}, "Overwrite outputs; take links and setuid files", &Arguments::force,
             true),
      setter('k', {"keep"}, "Keep the source (the default)", &Arguments::remove_source, false),
      setter(0, {"rm"}, "Delete the source, once its archive has decoded in another setup",
             &Arguments::remove_source, true),
      setter('r', {"recursive"}, "Enter folders", &Arguments::recursive, true),
      path(0, "filelist", "FILE", "Read the names of inputs from FILE, one to a line",
           [](Arguments& arguments, const std::string& name) {
             arguments.name_lists.push_back({name});
           }),
      name_list("files", "The same, by default from standard input", '\n'),
      name_list("files0", "The same, with a zero byte after each name", '\0'),
      setter(0, {"pass-through"},
             "With -d, copy an input that is no archive (the default for -dcf)",
             &Arguments::pass_through, true),
      setter(0, {"no-pass-through"}, "Refuse an input that is no archive, even with -dcf",
             &Arguments::pass_through, false)};
}

std::vector<Flag> report_flags() {
  return {setter('q', {"quiet"}, "Print only errors", &Arguments::verbosity, -1),
          setter('v', {"verbose"}, "Report sizes, the smallest lead and each repair",
                 &Arguments::verbosity, 1),
          setter(0, {"progress"}, "Show the progress bar, even off a terminal",
                 &Arguments::progress, true),
          setter(0, {"no-progress"}, "Hide the progress bar", &Arguments::progress, false),
          setter(0, {"json"}, "One JSON object to a line, with -l, --probe or --models",
                 &Arguments::json, true)};
}

std::vector<Flag> archive_flags() {
  return {
      action(0, {"fast"}, "Level 1", [](Request& request) { request.level = 1; }),
      action(0, {"best"}, "Level 9", [](Request& request) { request.level = 9; }),
      action('e', {"extreme"}, "Two levels higher, up to 9",
             [](Request& request) { request.extreme = true; }),
      option(0, {"model"}, "MODEL", "A preset, a GGUF file, a folder, hf:ORG/REPO[/FILE], or none"),
      option(0, {"format"}, "1|2", "The version of the format to write"),
      option(0, {"coder"}, "race|bucket|pmatic|arithmetic", "The coder"),
      option(0, {"margin"}, "NATS", "The drift to tolerate"),
      option(0, {"mismatch"}, "FACTOR", "The margin as a factor"),
      option(0, {"weights"}, "float|native", "Expand a quantized model, or not"),
      option(0, {"lanes"}, "N", "Stretches of a block that decode together, 1 to 64"),
      action(0, {"no-mix"}, "Turn off text transforms and mixing",
             [](Request& request) { request.arguments.options.mix = false; }),
      path('D', "prime", "FILE", "Text that both sides read first, up to 1 MiB",
           [](Arguments& arguments, const std::string& name) { arguments.prime_file = name; }),
      option(0, {"buckets"}, "SPEC", "The partition of the bucket coder"),
      option(0, {"bucket-code"}, "SPEC", "The code that names buckets"),
      option(0, {"seed"}, "N", "Choose the longforms"),
      action(0, {"base64"}, "Write text; with -d, find the archive in the mail around it",
             [](Request& request) { request.arguments.options.base64 = true; }),
      action(0, {"bare"}, "Three bytes of framing; both sides must give the same options",
             [](Request& request) { request.arguments.options.bare = true; })};
}

std::vector<Flag> message_flags() {
  return {action(0, {"message"}, "One message with no frame, for links that count bytes",
                 [](Request& request) { request.arguments.options.message = true; }),
          action(0, {"lines"}, "With --message, turn each line into a line of base64, or back",
                 [](Request& request) { request.arguments.options.lines = true; }),
          {'C',
           {"check"},
           Takes::kOptionalNumber,
           "BITS",
           "The strength of a message's check, 0 to 32; without BITS, no effect",
           [](Request& request, const std::string& bits) {
             if (!bits.empty()) request.arguments.options.set("check", bits);
           }}};
}

void read_flush(Request& request, const std::string& text) {
  double seconds = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), seconds);
  require(error == std::errc{} && end == text.data() + text.size() && std::isfinite(seconds) &&
              seconds >= 0,
          "--flush needs a number of seconds, such as 2 or 0.5");
  request.arguments.flush_seconds = seconds;
}

std::vector<Flag> long_job_flags() {
  return {option(0, {"group"}, "SIZE", "How much text decodes alone"),
          setter(0, {"resume"}, "Keep finished groups if the run is killed, and go on from them",
                 &Arguments::resume, true),
          option(0, {"range"}, "START:LENGTH", "With -d, decode only these bytes"),
          action(0, {"recover"}, "With -d, write all that is sound, and name what is lost",
                 [](Request& request) { request.arguments.options.recover = true; }),
          {0,
           {"flush"},
           Takes::kValue,
           "SECONDS",
           "End a block when a pipe has been quiet so long",
           read_flush}};
}

std::vector<Flag> run_flags() {
  return {
      option('T', {"threads"}, "N", "Use at most N threads; 0 means all"),
      action(0, {"single-thread"}, "Use one thread",
             [](Request& request) { request.arguments.options.setup.threads = 1; }),
      option(0, {"engine"}, "auto|own|llama",
             "Run the model on our own faster code or on llama.cpp (auto: ours if it can)"),
      option(0, {"cpu"}, "sse42|avx2|avx512", "The CPU variant of the engine"),
      option(0, {"batch"}, "N", "The most tokens in one engine call"),
      option(0, {"flash-attn"}, "on|off",
             "Use the flash attention of the engine, or its plain one"),
      option(0, {"cache-type"}, "f16|f32", "The type of the KV cache"),
      option(0, {"precision"}, "f16|f32", "The type of float weights"),
      option(0, {"gpu-layers"}, "N", "Layers to run on a GPU, if the build has a back end"),
      action(0, {"no-repair"}, "Do not search when drift passes the margin",
             [](Request& request) { request.no_repair = true; }),
      option(0, {"repair-budget"}, "STEPS", "Extra model steps that repair may spend per token"),
      option(0, {"max-output"}, "SIZE", "Refuse to decode an archive to more than SIZE"),
      option('M', {"memory", "memlimit", "memlimit-decompress"}, "SIZE",
             "Refuse an archive that needs more memory than SIZE to decode")};
}

std::vector<Flag> compatibility_flags() {
  return {accepted('n', {"no-name"}, "No effect: an archive never holds a name or a time"),
          accepted('N', {"name"}, "No effect: an output takes its name and times from its input"),
          accepted(0, {"no-check"}, "No effect: checksums are always written and checked"),
          accepted(0, {"ultra"}, "No effect: no level needs unlocking"),
          accepted(0, {"no-sparse"}, "No effect: outputs are never sparse"),
          accepted(0, {"synchronous"},
                   "No effect: outputs always reach the disk before they get a name")};
}

}  // namespace

const std::vector<Flag>& flags() {
  static const std::vector<Flag> all = [] {
    std::vector<Flag> joined;
    for (const auto group : {mode_flags, file_flags, report_flags, archive_flags, message_flags,
                             long_job_flags, run_flags, compatibility_flags}) {
      for (Flag& flag : group()) joined.push_back(std::move(flag));
    }
    return joined;
  }();
  return all;
}

void require(bool holds, const std::string& message) {
  if (!holds) throw Error(ErrorCode::kInvalidOption, message);
}

}  // namespace driftzip::cli
