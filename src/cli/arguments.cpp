// Reads the command line in three steps. getopt_long splits it into flags and names, and never
// looks inside a name or a value. The flags then act in order, so the last of two rivals wins.
// Last, the mode and the level are settled, and the combination is checked.
#include "cli/arguments.hpp"

#include <fmt/core.h>
#include <getopt.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <filesystem>

#include "cli/flags.hpp"

namespace driftzip::cli {
namespace {

constexpr std::uint32_t kHighestLevel = 9;
/// What getopt_long returns for a word that is no flag.
constexpr int kFileCode = 1;
/// A long flag's code is this plus its place in the table, which is beyond every letter.
constexpr int kFirstLongCode = 256;

/// One flag as it was given. A run of digits is a level, which has no row in the table.
struct Use {
  const Flag* flag = nullptr;
  std::string value;

  [[nodiscard]] bool is(std::string_view name) const {
    return flag != nullptr && flag->names[0] == name;
  }
};

const std::vector<Flag>& flags() {
  static const std::vector<Flag> all = [] {
    std::vector<Flag> joined;
    for (const FlagGroup& group : flag_groups())
      joined.insert(joined.end(), group.flags.begin(), group.flags.end());
    return joined;
  }();
  return all;
}

std::string short_options() {
  // The dash keeps the words in their order, and the colon tells a missing value from a wrong flag.
  std::string letters = "-:0123456789";
  for (const Flag& flag : flags()) {
    if (flag.letter != 0) letters += flag.letter;
    if (flag.letter != 0 && flag.takes == Takes::kValue) letters += ':';
  }
  return letters;
}

std::vector<option> long_options() {
  std::vector<option> options;
  int code = kFirstLongCode;
  for (const Flag& flag : flags()) {
    const int argument = flag.takes == Takes::kValue ? required_argument : optional_argument;
    for (const char* const name : flag.names) options.push_back({name, argument, nullptr, code});
    ++code;
  }
  options.push_back({});
  return options;
}

const Flag& flag_for(int code) {
  if (code >= kFirstLongCode) return flags().at(code - kFirstLongCode);
  return *std::ranges::find(flags(), static_cast<char>(code), &Flag::letter);
}

/// A switch may carry a value, as in --force=no or --fast=3.
bool switched_on(const Flag& flag, std::string value) {
  for (char& letter : value)
    letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  for (const char* const word : {"", "true", "on", "yes", "enable", "t", "y", "+"}) {
    if (value == word) return true;
  }
  for (const char* const word : {"false", "off", "no", "disable", "f", "n", "-"}) {
    if (value == word) return false;
  }
  int number = 0;
  const auto [end, error] = std::from_chars(value.data(), value.data() + value.size(), number);
  require(error == std::errc{} && end == value.data() + value.size(),
          fmt::format("--{} takes no value, or yes or no", flag.names[0]));
  return number > 0;
}

/// A flag that is repeated counts only in its last place, except that lists of names add up.
void record(const Flag& flag, const std::string& value, std::vector<Use>& uses) {
  const Use use{&flag, value};
  if (!use.is("filelist") && !use.is("files") && !use.is("files0")) {
    std::erase_if(uses, [&](const Use& earlier) { return earlier.flag == &flag; });
  }
  if (flag.takes != Takes::kNothing || switched_on(flag, value)) uses.push_back(use);
}

bool is_number(std::string_view word) {
  return !word.empty() && word.find_first_not_of("0123456789") == std::string_view::npos;
}

/// The value of the flag that getopt_long has just read.
std::string value_of(const Flag& flag, int argc, char* const* argv) {
  if (optarg != nullptr) return optarg;
  const bool follows = flag.takes == Takes::kOptionalNumber && optind < argc &&
                       is_number(argv[optind]) &&
                       std::string_view(argv[optind - 1]).starts_with("--");
  return follows ? argv[optind++] : "";
}

/// Takes the next word, and its value, if it is the whole name of another compressor's flag.
bool take_foreign_flag(int argc, char* const* argv, std::vector<Use>& uses) {
  const std::string_view word = optind < argc ? argv[optind] : "";
  if (!word.starts_with("--")) return false;
  const std::size_t equals = std::min(word.find('='), word.size());
  const std::string name(word.substr(2, equals - 2));
  const auto flag = std::ranges::find_if(foreign_flags(), [&](const Flag& candidate) {
    return std::ranges::count(candidate.names, name) > 0;
  });
  if (flag == foreign_flags().end()) return false;
  const bool has_value = equals < word.size();
  if (!flag->apply && flag->takes == Takes::kNothing && has_value) return false;
  require(flag->apply != nullptr,
          fmt::format("--{} is another compressor's flag: {}", name, flag->summary));
  ++optind;
  const bool value_follows = flag->takes == Takes::kValue && !has_value;
  require(!value_follows || optind < argc, fmt::format("--{} needs a value", name));
  record(*flag, std::string(value_follows ? argv[optind++] : word.substr(equals + has_value)),
         uses);
  return true;
}

std::vector<Use> split(int argc, char* const* argv, std::vector<std::string>& files) {
  const std::string letters = short_options();
  const std::vector<option> names = long_options();
  std::vector<Use> uses;
  int word_of_last_digit = 0;
  for (;;) {
    if (take_foreign_flag(argc, argv, uses)) continue;
    const int word = optind;
    // NOLINTNEXTLINE(concurrency-mt-unsafe): no other thread has started yet.
    const int code = getopt_long(argc, argv, letters.c_str(), names.data(), nullptr);
    if (code == -1) break;
    require(code != '?', fmt::format("unknown or ambiguous flag in {}; put -- before a file name "
                                     "that starts with a dash",
                                     argv[word]));
    require(code != ':', fmt::format("{} needs a value", argv[word]));
    const bool digit = code >= '0' && code <= '9';
    if (digit) {
      if (word != word_of_last_digit) uses.emplace_back();
      uses.back().value += static_cast<char>(code);
    } else if (code == kFileCode) {
      files.emplace_back(optarg);
    } else {
      record(flag_for(code), value_of(flag_for(code), argc, argv), uses);
    }
    word_of_last_digit = digit ? word : 0;
  }
  files.insert(files.end(), argv + optind, argv + argc);  // All that follows "--".
  return uses;
}

std::uint32_t read_level(const std::string& digits) {
  std::uint32_t level = 0;
  const auto result = std::from_chars(digits.data(), digits.data() + digits.size(), level);
  require(result.ec == std::errc{}, "-" + digits + " is no level; give -1 to -9");
  return level;
}

int settle_level(Request& request) {
  if (request.level > kHighestLevel) {
    request.arguments.warnings.push_back(
        fmt::format("level {} is above the highest, so level 9 is used", request.level));
  }
  const std::uint32_t level =
      request.level == 0 ? kDefaultLevel : std::min(request.level, kHighestLevel);
  return static_cast<int>(std::min(level + (request.extreme ? 2 : 0), kHighestLevel));
}

Mode settle_mode(const std::vector<Mode>& given) {
  for (const Mode mode : {Mode::kLongHelp, Mode::kHelp, Mode::kVersion}) {
    if (std::ranges::count(given, mode) > 0) return mode;
  }
  std::vector<Mode> modes;
  for (const Mode mode : given) {
    // tar adds -d to whatever command it was given, so a later mode overrules -z.
    if (mode == Mode::kDecompress || mode == Mode::kTest || mode == Mode::kList) {
      std::erase(modes, Mode::kCompress);
    }
    if (mode == Mode::kCompress) std::erase(modes, Mode::kDecompress);
    std::erase(modes, mode);
    modes.push_back(mode);
  }
  // As in gzip, -d beside -t or -l adds nothing.
  if (std::ranges::count(modes, Mode::kTest) + std::ranges::count(modes, Mode::kList) > 0) {
    std::erase(modes, Mode::kDecompress);
  }
  require(modes.size() <= 1,
          "choose one of -z, -d, -t, -l, --probe, --explain, --models and --pull");
  return modes.empty() ? Mode::kCompress : modes[0];
}

void check_messages(const Arguments& arguments) {
  const Mode mode = arguments.mode;
  const Options& options = arguments.options;
  require(!options.bare || mode != Mode::kList, "a bare message has no header to list");
  require(!options.message || mode == Mode::kCompress || mode == Mode::kDecompress ||
              mode == Mode::kTest || (mode == Mode::kExplain && !options.lines),
          "--message goes with compressing, -d, -t, or --explain without --lines");
  const bool unframed = options.bare || (options.message && !options.lines);
  const bool joined =
      (arguments.to_stdout || !arguments.output.empty()) && arguments.several_inputs();
  require(!(unframed && mode == Mode::kCompress && joined),
          "messages cannot be joined; write each to its own file");
  require(!unframed || !arguments.flush_seconds, "a message is coded whole; leave out --flush");
}

void check_long_jobs(const Arguments& arguments) {
  const Mode mode = arguments.mode;
  const Options& options = arguments.options;
  const bool in_part = arguments.has_range || options.recover;
  require(!in_part || mode == Mode::kDecompress || mode == Mode::kTest,
          "--range and --recover go with -d or -t");
  require(!arguments.has_range || !arguments.remove_source,
          "a range is no copy of the original; leave out --rm");
  if (!arguments.resume) return;
  require(mode == Mode::kCompress || mode == Mode::kDecompress,
          "--resume goes with compressing or -d");
  require(!in_part && !arguments.flush_seconds && !options.bare && !options.message,
          "--resume does not go with --range, --recover, --flush, --bare or --message");
  require(mode != Mode::kCompress || options.format != 1,
          "version 1 has no groups to keep; leave out --resume, or --format 1");
  const bool named = !arguments.files.empty() || !arguments.name_lists.empty();
  require(!arguments.to_stdout && arguments.output != "-" &&
              (arguments.output.empty() ? named : !arguments.several_inputs()),
          "--resume needs a file for each input to write to; name the input, or give -o");
}

void check_combination(const Arguments& arguments) {
  const Mode mode = arguments.mode;
  const bool several = arguments.several_inputs();
  const bool codes = mode == Mode::kCompress || mode == Mode::kDecompress;
  const bool one_input = mode == Mode::kProbe || mode == Mode::kExplain;
  const bool one_output = arguments.to_stdout || !arguments.output.empty();
  require(!arguments.json || mode == Mode::kList || mode == Mode::kProbe || mode == Mode::kModels ||
              mode == Mode::kExplain,
          "--json goes with -l, --explain, --probe or --models");
  require(arguments.output.empty() || codes || one_input, "this mode has no output for -o");
  require(arguments.output_folder.empty() || !(one_output || one_input),
          "an output folder does not go with -c, -o, --probe or --explain");
  require(!one_input || !several, "--probe and --explain take one file");
  require(arguments.output.empty() || !several || arguments.force,
          "several inputs would be joined in one output, without their names; give -f to do so");
  require((mode != Mode::kModels && mode != Mode::kPull) ||
              (arguments.files.empty() && arguments.name_lists.empty()),
          "--models and --pull take no files");
  check_messages(arguments);
  check_long_jobs(arguments);
}

}  // namespace

Arguments parse_arguments(int argc, char* const* argv) {
  Request request;
  Arguments& arguments = request.arguments;
  const std::vector<Use> uses = split(argc, argv, arguments.files);
  const auto given = [&](std::string_view name) {
    return std::ranges::any_of(uses, [&](const Use& use) { return use.is(name); });
  };
  require(!given("margin") || !given("mismatch"), "give --margin or --mismatch, not both");

  if (std::filesystem::path(argv[0]).filename() == "drzcat") {
    request.modes.push_back(Mode::kDecompress);
    arguments.force = true;
    arguments.to_stdout = true;
  }
  for (const Use& use : uses) {
    if (use.flag == nullptr) {
      request.level = read_level(use.value);
    } else {
      use.flag->apply(request, use.value);
    }
  }
  if (request.no_repair) arguments.options.repair_budget = 0;
  arguments.options.level = settle_level(request);
  arguments.mode = settle_mode(request.modes);
  require(!arguments.options.message || !given("check") || arguments.options.check,
          "--check needs a number of bits, from 0 to 32");
  arguments.has_range = given("range");
  // A part must not take the original's name.
  if (arguments.has_range && arguments.output.empty()) arguments.to_stdout = true;
  if (arguments.options.message && !arguments.progress) arguments.progress = false;
  const Mode mode = arguments.mode;
  if (mode != Mode::kHelp && mode != Mode::kLongHelp && mode != Mode::kVersion) {
    check_combination(arguments);
  }
  return arguments;
}

}  // namespace driftzip::cli
