#include "cli/arguments.hpp"

#include <CLI/CLI.hpp>

#include "driftzip/error.hpp"
#include "text/utf8.hpp"

namespace driftzip::cli {
namespace {

void require(bool holds, const std::string& message) {
  if (!holds) throw Error(ErrorCode::kInvalidOption, message);
}

void add_modes(CLI::App& app, Arguments& arguments, std::vector<Mode>& modes) {
  const std::vector<std::pair<std::string, Mode>> flags = {
      {"-z,--compress", Mode::kCompress}, {"-d,--decompress", Mode::kDecompress},
      {"-t,--test", Mode::kTest},         {"-l,--list", Mode::kList},
      {"--probe", Mode::kProbe},          {"--explain", Mode::kExplain},
      {"--models", Mode::kModels},        {"-h,--help", Mode::kHelp},
      {"-V,--version", Mode::kVersion}};
  for (const auto& flag : flags) {
    app.add_flag_callback(flag.first, [&modes, mode = flag.second] { modes.push_back(mode); });
  }
  app.add_option_function<std::string>("--pull", [&](const std::string& model) {
    modes.push_back(Mode::kPull);
    arguments.options.model = model;
  });
}

void add_switches(CLI::App& app, Arguments& arguments) {
  Options& options = arguments.options;
  app.add_flag("-c,--stdout", arguments.to_stdout);
  app.add_flag("-f,--force", arguments.force);
  app.add_flag("-r,--recursive", arguments.recursive);
  // These overrule each other, so each acts as it is read and the last one wins.
  const auto add_setter = [&](const std::string& names, auto& field, auto value) {
    app.add_flag_callback(names, [&field, value] { field = value; })->trigger_on_parse();
  };
  add_setter("--rm", arguments.remove_source, true);
  add_setter("-k,--keep", arguments.remove_source, false);
  add_setter("-v,--verbose", arguments.verbosity, 1);
  add_setter("-q,--quiet", arguments.verbosity, -1);
  add_setter("-1,--fast", options.level, 1);
  for (int level = 2; level < 9; ++level)
    add_setter("-" + std::to_string(level), options.level, level);
  add_setter("-9,--best", options.level, 9);
  app.add_flag("--json", arguments.json);
  app.add_flag("--base64", options.base64);
  app.add_flag("--bare", options.bare);
  app.add_flag_callback("--no-mix", [&options] { options.mix = false; });
}

void add_values(CLI::App& app, Arguments& arguments) {
  app.add_option("-o,--output", arguments.output);
  app.add_option("--prime", arguments.prime_file);
  for (const std::string name :
       {"model", "coder", "margin", "mismatch", "weights", "lanes", "buckets", "bucket-code",
        "seed", "threads", "cpu", "batch", "flash-attn", "cache-type", "precision", "gpu-layers",
        "repair-budget", "max-output"}) {
    app.add_option_function<std::string>(
        (name == "threads" ? "-T,--" : "--") + name,
        [&arguments, name](const std::string& value) { arguments.options.set(name, value); });
  }
  app.get_option("--margin")->excludes("--mismatch");
  app.add_flag_callback("--no-repair", [&arguments] { arguments.options.repair_budget = 0; });
  app.add_option("files", arguments.files)->take_all();
}

Mode settle_mode(std::vector<Mode> modes) {
  for (const Mode mode : {Mode::kHelp, Mode::kVersion}) {
    if (std::ranges::count(modes, mode) > 0) return mode;
  }
  // As in gzip, -d beside -t or -l adds nothing.
  if (std::ranges::count(modes, Mode::kTest) + std::ranges::count(modes, Mode::kList) > 0) {
    std::erase(modes, Mode::kDecompress);
  }
  require(modes.size() <= 1,
          "choose one of -z, -d, -t, -l, --probe, --explain, --models and --pull");
  return modes.empty() ? Mode::kCompress : modes[0];
}

void check_combination(const Arguments& arguments) {
  const Mode mode = arguments.mode;
  const bool several = arguments.files.size() > 1 || arguments.recursive;
  const bool codes = mode == Mode::kCompress || mode == Mode::kDecompress;
  const bool one_input = mode == Mode::kProbe || mode == Mode::kExplain;
  require(!arguments.json || mode == Mode::kList || mode == Mode::kProbe || mode == Mode::kModels,
          "--json goes with -l, --probe or --models");
  require(arguments.output.empty() || codes || one_input, "this mode has no output for -o");
  require(arguments.output.empty() || !arguments.to_stdout, "give -c or -o, not both");
  require(arguments.output.empty() || !several,
          "-o takes one input; join several with -c and a redirection");
  require(!one_input || !several, "--probe and --explain take one file");
  require((mode != Mode::kModels && mode != Mode::kPull) || arguments.files.empty(),
          "--models and --pull take no files");
  require(!arguments.options.bare || mode != Mode::kList, "a bare message has no header to list");
  require(!(arguments.options.bare && mode == Mode::kCompress && arguments.to_stdout && several),
          "bare messages cannot be joined; write each to its own file");
}

}  // namespace

Arguments parse_arguments(int argc, const char* const* argv) {
  Arguments arguments;
  std::vector<Mode> modes;
  CLI::App app;
  app.set_help_flag();
  app.option_defaults()->take_last();
  add_modes(app, arguments, modes);
  add_switches(app, arguments);
  add_values(app, arguments);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    throw Error(ErrorCode::kInvalidOption, printable(error.what()));
  }
  arguments.mode = settle_mode(modes);
  if (arguments.mode == Mode::kHelp || arguments.mode == Mode::kVersion) return arguments;
  require(app.count("-o") == 0 || !arguments.output.empty(), "-o needs a file name");
  require(app.count("--prime") == 0 || !arguments.prime_file.empty(), "--prime needs a file name");
  check_combination(arguments);
  return arguments;
}

std::string_view help_text() {
  return R"(Examples:
  driftzip notes.txt                    write notes.txt.drz, and keep notes.txt
  driftzip -d notes.txt.drz             restore it, on this machine or another
  tar -I driftzip -cf docs.tar.drz docs
Usage: driftzip [OPTION]... [FILE]...   no FILE, or -, is standard input
  -d decompress     -t test             -l list (--json)    -r enter folders
  -c to stdout      -o FILE             -f overwrite        -T N threads
  -k keep (default) --rm verify, delete -q quiet  -v verbose  -1..-9 level (5)
Stored in the archive:
  --model M         gpt2, distilgpt2, smollm2, FILE.gguf, hf:ORG/REPO/FILE, none
  --margin NATS     drift to tolerate (0.25); or --mismatch FACTOR
  --coder C         race, bucket, pmatic, arithmetic
  --weights float|native   --lanes N   --no-mix   --prime FILE
  --buckets SPEC    --bucket-code SPEC   --seed N
This run only:
  --cpu sse42|avx2|avx512  --batch N   --flash-attn on|off   --gpu-layers N
  --cache-type f16|f32     --precision f16|f32
  --no-repair       --repair-budget STEPS        --max-output SIZE
Other:
  --base64          write text          --bare     3 bytes of framing
  --explain FILE    cost of each token  --probe    measure drift
  --models          list models         --pull M   fetch one     --version
Exit status: 0 success, 1 failure, 2 wrong usage. More in: man driftzip
)";
}

}  // namespace driftzip::cli
