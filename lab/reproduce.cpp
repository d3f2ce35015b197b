#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>

#include "codec/runtime.hpp"
#include "commands.hpp"
#include "platform/environment.hpp"
#include "platform/files.hpp"
#include "store/store.hpp"
#include "tables.hpp"

namespace driftzip::lab {
namespace fs = std::filesystem;
namespace {

constexpr std::size_t kQuickTexts = 2;
constexpr std::size_t kQuickBytes = 240;

fs::path source_folder() { return DRIFTZIP_SOURCE_DIR; }

/// Where the scripts keep what they fetch.
fs::path build_cache() {
  const std::string chosen = environment("DRIFTZIP_BUILD_CACHE");
  return chosen.empty() ? user_cache_folder() / "driftzip-build" : fs::path(chosen);
}

std::vector<std::string> folders_of(const Arguments& arguments) {
  if (!arguments.paths.empty()) return arguments.paths;
  for (const fs::path& corpus : {fs::path(environment("DRIFTZIP_CORPUS")), fs::path("corpus"),
                                 source_folder() / "../shared/corpus"}) {
    if (!corpus.empty() && fs::is_directory(corpus / "wikipedia")) {
      return {corpus / "wikipedia", corpus / "hamlet"};
    }
  }
  fmt::print(stderr, "No corpus found, so using the project's own short texts.\n");
  return {source_folder() / "tests/texts"};
}

/// Empty if there is none.
std::string quantized_model_of(const Arguments& arguments) {
  if (!arguments.quantized_model.empty()) return arguments.quantized_model;
  Options native = arguments.options;
  native.weights = Weights::kNative;
  native.format = 1;
  if (Runtime(native).models.chosen().quantized)
    return name_or_default(native.model, kVersion1DefaultModel);
  const fs::path fetched = build_cache() / "models/smollm2-q4_1.gguf";
  if (fs::exists(fetched)) return fetched;
  fmt::print(stderr,
             "Leaving out the quantized pair. For it, give --quantized-model, or run "
             "scripts/fetch-test-model.sh.\n");
  return {};
}

void draw_figures(const fs::path& folder) {
  const fs::path own_python = build_cache() / "venv/bin/python";
  std::string python = fs::exists(own_python) ? own_python.string() : "python3";
  std::string script = source_folder() / "lab/figures.py";
  std::string target = folder;
  std::array<char*, 4> words = {python.data(), script.data(), target.data(), nullptr};
  pid_t child = 0;
  int status = 0;
  if (posix_spawnp(&child, words[0], nullptr, nullptr, words.data(), environ) != 0 ||
      waitpid(child, &status, 0) != child || status != 0) {
    throw std::runtime_error(
        "the tables are written, but the figures need Python with matplotlib; "
        "run `make tools`, then this command again");
  }
}

}  // namespace

void reproduce(const Arguments& arguments) {
  std::vector<Study> studies;
  for (const std::string& folder : folders_of(arguments)) {
    Study study{.name = fs::weakly_canonical(folder).filename(),
                .pair = "float",
                .options = arguments.options,
                .drift = studies.empty(),
                .texts = read_texts(folder, arguments.quick ? kQuickBytes : arguments.most_bytes)};
    study.options.weights = Weights::kFloat;
    study.options.format =
        1;  // GPT-2 unless another is named, in windows whose rows fit in memory.
    study.texts.resize(
        std::min(study.texts.size(), arguments.quick ? kQuickTexts : arguments.most_texts));
    studies.push_back(std::move(study));
  }
  if (const std::string model = quantized_model_of(arguments); !model.empty()) {
    Study study = studies[0];
    study.pair = "quantized";
    study.options.model = model;
    study.options.weights = Weights::kNative;
    if (!Runtime(study.options).models.chosen().quantized) {
      throw std::runtime_error(model + " is not quantized; give another --quantized-model");
    }
    studies.push_back(std::move(study));
  }

  double disagreements = 0;
  for (Study& study : studies) {
    run_study(study, arguments.output / "cache");
    const Tally total = study.total();
    disagreements += total.get("full_decodes") - total.get("full_decodes_agreeing");
  }
  write_tables(studies, arguments.output);
  draw_figures(arguments.output);
  fmt::print("{}", MappedFile(arguments.output / "summary.csv").bytes());
  if (disagreements > 0) {
    throw std::runtime_error(
        "a full decode disagrees with the rows computed in advance, so this "
        "engine does not repeat its logits; treat the shares as estimates");
  }
}

}  // namespace driftzip::lab
