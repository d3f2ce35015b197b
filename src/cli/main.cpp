#include <new>
#include <optional>

#include "cli/commands.hpp"
#include "driftzip/driftzip.hpp"
#include "platform/input.hpp"
#include "platform/output.hpp"
#include "platform/process.hpp"

namespace driftzip::cli {
namespace {

enum ExitStatus { kSuccess = 0, kFailure = 1, kWrongUsage = 2 };

void dispatch(const Arguments& arguments, FileGuard& guard, Console& console) {
  switch (arguments.mode) {
    case Mode::kCompress:
    case Mode::kDecompress:
    case Mode::kTest:
      return code_files(arguments, guard, console);
    case Mode::kList:
      return list_archives(arguments, console);
    case Mode::kProbe:
      return probe(arguments, console);
    case Mode::kExplain:
      return explain_file(arguments, console);
    case Mode::kModels:
      return show_models(arguments);
    case Mode::kPull:
      return pull_model(arguments, console);
    case Mode::kHelp:
      return write_stdout(help_text());
    case Mode::kLongHelp:
      return write_stdout(long_help_text());
    case Mode::kVersion:
      return write_stdout(std::string("driftzip ") + version() + "\n");
  }
}

void run(Arguments arguments, Console& console) {
  Options& options = arguments.options;
  options.cancelled = interrupted;
  options.progress = [&](const Progress& progress) { console.show(progress); };
  options.notice = [&](std::string_view line) { console.detail(console.label(), line); };
  options.warning = [&](std::string_view line) { console.warn({}, line); };
  for (const std::string& warning : arguments.warnings) console.warn({}, warning);
  FileGuard guard(arguments);
  if (!arguments.prime_file.empty()) {
    attempt(console, arguments.prime_file, [&] {
      Input prime(arguments.prime_file, false);
      options.prime = prime.read_all(kMaxPrimeBytes);
      guard.note_prime(prime);
    });
    if (console.failed()) return;
  }
  if (!arguments.output.empty() && arguments.output != "-")
    guard.check_not_needed(arguments.output);
  dispatch(arguments, guard, console);
  close_stdout();
}

ExitStatus run_and_report(int argc, char* const* argv) {
  std::optional<Console> console(0);
  try {
    const Arguments arguments = parse_arguments(argc, argv);
    run(arguments, console.emplace(arguments.verbosity, arguments.progress));
  } catch (const Error& error) {
    if (error.code() == ErrorCode::kCancelled) return kFailure;
    const bool usage = error.code() == ErrorCode::kInvalidOption;
    console->error({}, error.what() + std::string(usage ? " (see driftzip --help)" : ""));
    return usage ? kWrongUsage : kFailure;
  } catch (const std::bad_alloc&) {
    console->error({}, kOutOfMemory);
  } catch (const std::exception& error) {
    console->error({}, error.what());
  }
  return console->failed() ? kFailure : kSuccess;
}

}  // namespace
}  // namespace driftzip::cli

int main(int argc, char** argv) {
  driftzip::prepare_process();
  const int status = driftzip::cli::run_and_report(argc, argv);
  driftzip::reraise_signal();
  return status;
}
