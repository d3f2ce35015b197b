// The modes that only look things up: -l, --models and --pull.
#include <fmt/core.h>

#include "base/utf8.hpp"
#include "cli/commands.hpp"
#include "cli/json.hpp"
#include "codec/runtime.hpp"
#include "format/archive_reader.hpp"
#include "format/listing.hpp"
#include "platform/input.hpp"
#include "platform/output.hpp"
#include "store/store.hpp"

namespace driftzip::cli {
namespace {

Listing read_listing(Input& input) {
  ArchiveReader reader;
  Listing listing;
  const auto drain = [&] {
    while (const std::optional<Block> block = reader.next()) listing.add(*block);
  };
  input.for_each_piece([&](std::string_view piece) {
    reader.feed(piece);
    drain();
  });
  reader.close();
  drain();
  return listing;
}

Json to_json(const Input& input, const Listing& listing) {
  Json object = {{"file", input.name()},
                 {"format_version", listing.version},
                 {"original_bytes", listing.original_bytes},
                 {"compressed_bytes", input.bytes_read()},
                 {"payload_bytes", listing.payload_bytes},
                 {"tokens", listing.tokens},
                 {"frames", listing.frames},
                 {"blocks", listing.blocks},
                 {"model_blocks", listing.model_blocks},
                 {"lanes", listing.lanes},
                 {"mixed", listing.mixed},
                 {"model", kNoModel},
                 {"coder", "none"},
                 {"margin", nullptr},
                 {"weights", nullptr},
                 {"window", nullptr},
                 {"overlap", nullptr},
                 {"primed", false},
                 {"groups", listing.groups},
                 {"gated_blocks", listing.gated_blocks}};
  if (!listing.settings) return object;
  const Settings& settings = *listing.settings;
  object["model"] = describe(settings.model);
  object["coder"] = coder_name(settings.coder.kind);
  object["margin"] = settings.coder.margin;
  object["weights"] = settings.native_weights ? "native" : "float";
  object["window"] = settings.window;
  object["overlap"] = settings.window * settings.overlap / 16;
  object["primed"] = settings.prime.has_value();
  return object;
}

constexpr std::string_view kListRow = "{:>11} {:>11} {:>6}  {:<10} {:>6}  {:<17} {}\n";

std::string to_row(const Input& input, const Listing& listing) {
  const std::optional<Settings>& settings = listing.settings;
  const double ratio =
      static_cast<double>(listing.original_bytes) / static_cast<double>(input.bytes_read());
  return fmt::format(kListRow, input.bytes_read(), listing.original_bytes,
                     fmt::format("{:.2f}", ratio),
                     settings ? coder_name(settings->coder.kind) : "none",
                     settings ? fmt::format("{}", settings->coder.margin) : "-",
                     settings ? describe(settings->model) : std::string(kNoModel),
                     printable(shown_name(input.name())));
}

}  // namespace

void list_archives(const Arguments& arguments, Console& console) {
  std::string heading =
      fmt::format(kListRow, "compressed", "original", "ratio", "coder", "margin", "model", "name");
  for (const std::string& name : input_names(arguments, console)) {
    attempt(console, shown_name(name), [&] {
      Input input(name, false);
      const Listing listing = read_listing(input);
      write_stdout(arguments.json ? json_line(to_json(input, listing))
                                  : heading + to_row(input, listing));
      heading.clear();
    });
  }
}

void show_models(const Arguments& arguments) {
  constexpr std::string_view kRow = "{:<12} {:<11} {:>9}  {}\n";
  if (!arguments.json) write_stdout(fmt::format(kRow, "name", "licence", "size", "where"));
  for (const ModelListing& model : list_models()) {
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
  Options options = arguments.options;
  options.model = name_or_default(options.model);  // A model that has a name never falls back.
  Runtime runtime(options);
  if (!runtime.models.has_model()) return;
  const LoadedModel loaded =
      runtime.models
          .chosen();  // Loading proves the file, and expands a quantized one ahead of time.
  console.erase_bar();
  if (arguments.verbosity < 0) return;
  write_stdout(printable(loaded.path.string()) + "\n");
}

}  // namespace driftzip::cli
