// Files recovered as drift grows from nothing to the whole margin, with and without repair.
#include <fmt/core.h>

#include <algorithm>
#include <cstdio>

#include "codec/batch.hpp"
#include "commands.hpp"
#include "noise.hpp"
#include "texts.hpp"

namespace driftzip::lab {

void recovery(const Arguments& arguments) {
  std::vector<Text> texts = read_texts(arguments.paths.at(0), arguments.most_bytes);
  texts.resize(std::min(texts.size(), arguments.most_texts));
  std::vector<std::string> archives;
  Context compressor(arguments.options);
  archives.reserve(texts.size());
  for (const Text& text : texts) archives.push_back(compressor.compress(text.bytes));
  const std::vector<std::string_view> views(archives.begin(), archives.end());
  const double margin = Runtime(arguments.options).chosen_settings().coder.margin;
  const auto tokens = static_cast<double>(compressor.statistics().tokens);

  fmt::print("drift_over_margin,files,without_repair,with_repair,steps_per_token\n");
  for (const double ratio : {0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0}) {
    fmt::print("{},{}", ratio, texts.size());
    for (const bool repair : {false, true}) {
      Options options = arguments.options;
      if (!repair) options.repair_budget = 0;
      Runtime runtime(options);
      runtime.models.filter = gaussian_drift(ratio * margin);
      const auto right = [](const Outcome& outcome) { return !outcome.error; };
      fmt::print(",{}", std::ranges::count_if(decompress_each(runtime, views), right));
      if (repair) fmt::print(",{:.2f}\n", static_cast<double>(runtime.statistics.steps) / tokens);
    }
    std::fflush(stdout);
  }
}

}  // namespace driftzip::lab
