#include <fmt/core.h>

#include <CLI/CLI.hpp>

#include "base/utf8.hpp"
#include "coders/bucket/bucket_theory.hpp"
#include "commands.hpp"

namespace driftzip::lab {
namespace {

CLI::App* add_text_command(CLI::App& app, Arguments& arguments, const char* name, const char* about,
                           void (*run)(const Arguments&)) {
  CLI::App* const command = app.add_subcommand(name, about);
  command->callback([&arguments, run] { run(arguments); });
  command->add_option("paths", arguments.paths, "Text files, or folders of them")->required();
  command->add_option("--bytes", arguments.most_bytes, "Read only so much of each text")
      ->check(CLI::PositiveNumber);
  for (const std::string option : {"model", "threads", "cpu", "gpu-layers"}) {
    command->add_option_function<std::string>(
        "--" + option,
        [&arguments, option](const std::string& value) { arguments.options.set(option, value); },
        "As in driftzip");
  }
  return command;
}

int run(int argc, char** argv) {
  Arguments arguments{.alpha = kPaperAlpha, .mismatch = 10.0 / 3};
  CLI::App app("Experiments on driftzip's coders. See docs/paper.md.", "driftzip-lab");
  app.require_subcommand(1);

  CLI::App* const formula = app.add_subcommand("theory", "The paper's analysis of a power law");
  formula->callback([&] { theory(arguments); });
  formula->add_option("--alpha", arguments.alpha, "Its exponent")->check(CLI::Range(1.001, 10.0));
  formula->add_option("--mismatch", arguments.mismatch, "The factor c")
      ->check(CLI::Range(1.0, 1000.0));
  formula->add_flag("--json", arguments.json, "Print one JSON object");

  CLI::App* const paper =
      add_text_command(app, arguments, "reproduce",
                       "Every experiment of the paper, and all coders compared", reproduce);
  paper->get_option("paths")->required(false)->description(
      "Folders of texts. The first gets every experiment, the others only ratios. "
      "Default: wikipedia and hamlet in $DRIFTZIP_CORPUS");
  paper->add_option("-o,--output", arguments.output, "Folder for tables and figures")->required();
  paper->add_option("--quantized-model", arguments.quantized_model, "For the quantized pair");
  paper->add_flag("--quick", arguments.quick, "The start of two texts from each folder");

  CLI::App* const repair = add_text_command(app, arguments, "recovery",
                                            "Files recovered as made-up drift grows", recovery);
  repair->add_option("--repair-budget", arguments.options.repair_budget, "As in driftzip");
  for (CLI::App* const command : {paper, repair}) {
    command->add_option("--texts", arguments.most_texts, "Use only so many")
        ->check(CLI::PositiveNumber);
  }
  add_text_command(app, arguments, "ideal", "The size that the model alone gives", ideal);
  add_text_command(app, arguments, "stages", "What each stage of compression adds", stages);
  add_text_command(app, arguments, "fit-mixer", "Fit the mixer's network", fit_mixer)
      ->add_option("--cache", arguments.output,
                   "Folder that keeps the model's rows for the next fit");
  add_text_command(app, arguments, "fit-context-model", "Fit what the context model starts from",
                   fit_context_model);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  return 0;
}

}  // namespace
}  // namespace driftzip::lab

int main(int argc, char** argv) {
  try {
    return driftzip::lab::run(argc, argv);
  } catch (const std::exception& error) {
    fmt::print(stderr, "driftzip-lab: {}\n", driftzip::printable(error.what()));
    return 1;
  }
}
