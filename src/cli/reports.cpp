// The modes that only look things up: -l, --models and --pull.
#include <fmt/core.h>

#include "base/utf8.hpp"
#include "cli/commands.hpp"
#include "cli/json.hpp"
#include "driftzip/archive.hpp"
#include "driftzip/models.hpp"
#include "platform/input.hpp"
#include "platform/output.hpp"

namespace driftzip::cli {
namespace {

std::string model_of(const Listing& listing) {
  if (listing.settings) return listing.settings->model;
  return listing.context_model_blocks > 0 ? "cm" : "none";
}

Json to_json(const Input& input, const Listing& listing) {
  Json object = {{"file", input.name()},
                 {"format_version", listing.format},
                 {"original_bytes", listing.original_bytes},
                 {"compressed_bytes", input.bytes_read()},
                 {"payload_bytes", listing.payload_bytes},
                 {"tokens", listing.tokens},
                 {"frames", listing.frames},
                 {"blocks", listing.blocks},
                 {"model_blocks", listing.model_blocks},
                 {"lanes", listing.lanes},
                 {"mixed", listing.mixed},
                 {"model", model_of(listing)},
                 {"coder", "none"},
                 {"margin", nullptr},
                 {"weights", nullptr},
                 {"window", nullptr},
                 {"overlap", nullptr},
                 {"primed", listing.primed},
                 {"groups", listing.groups},
                 {"gated_blocks", listing.gated_blocks},
                 {"context_model_blocks", listing.context_model_blocks},
                 {"routed_blocks", listing.routed_blocks}};
  if (!listing.settings) return object;
  const ModelSettings& settings = *listing.settings;
  object["coder"] = name_of(settings.coder);
  object["margin"] = settings.margin;
  object["weights"] = settings.weights == Weights::kNative ? "native" : "float";
  object["window"] = settings.window;
  object["overlap"] = settings.overlap;
  return object;
}

constexpr std::string_view kListRow = "{:>11} {:>11} {:>6}  {:<10} {:>6}  {:<17} {}\n";

std::string to_row(const Input& input, const Listing& listing) {
  const std::optional<ModelSettings>& settings = listing.settings;
  const double ratio =
      static_cast<double>(listing.original_bytes) / static_cast<double>(input.bytes_read());
  return fmt::format(kListRow, input.bytes_read(), listing.original_bytes,
                     fmt::format("{:.2f}", ratio), settings ? name_of(settings->coder) : "none",
                     settings ? fmt::format("{}", settings->margin) : "-", model_of(listing),
                     printable(shown_name(input.name())));
}

}  // namespace

void list_archives(const Arguments& arguments, Console& console) {
  std::string heading =
      fmt::format(kListRow, "compressed", "original", "ratio", "coder", "margin", "model", "name");
  for (const std::string& name : input_names(arguments, console)) {
    attempt(console, shown_name(name), [&] {
      Input input(name, false);
      const Listing listing = list_archive(input.in_order(), arguments.options);
      write_stdout(arguments.json ? json_line(to_json(input, listing))
                                  : heading + to_row(input, listing));
      heading.clear();
    });
  }
}

void show_models(const Arguments& arguments) {
  constexpr std::string_view kRow = "{:<12} {:<11} {:>9}  {}\n";
  if (!arguments.json) write_stdout(fmt::format(kRow, "name", "licence", "size", "where"));
  for (const ModelInfo& model : known_models()) {
    const bool cached = !model.path.empty();
    const std::string licence = model.licence.empty() ? "unknown" : model.licence;
    std::string where = cached ? model.path.string() : "to download";
    if (!model.commit.empty()) where += " (commit " + model.commit + ")";
    write_stdout(arguments.json
                     ? json_line({{"name", model.name},
                                  {"preset", model.preset},
                                  {"licence", licence},
                                  {"bytes", model.bytes},
                                  {"cached", cached},
                                  {"path", cached ? Json(model.path.string()) : Json()},
                                  {"commit", model.commit.empty() ? Json() : Json(model.commit)}})
                     : fmt::format(kRow, printable(model.name), licence, human_size(model.bytes),
                                   printable(where)));
  }
}

void pull_model(const Arguments& arguments, Console& console) {
  const std::filesystem::path path = prepare_model(arguments.options);
  console.erase_bar();
  if (!path.empty() && arguments.verbosity >= 0) write_stdout(printable(path.string()) + "\n");
}

}  // namespace driftzip::cli
