// The one function that the page's worker calls. Requests and answers are JSON, as
// web/worker/library.ts types them. A job's bytes go through two files.
#include <algorithm>
#include <cstdlib>
#include <map>
#include <nlohmann/json.hpp>

#include "base/utf8.hpp"
#include "driftzip/driftzip.hpp"
#include "driftzip/explain.hpp"
#include "driftzip/models.hpp"
#include "platform/files.hpp"
#include "platform/pieces.hpp"
#include "stand_ins/inbox.hpp"

namespace driftzip::web {
namespace {

using nlohmann::json;
/// Gets whether a model is being converted, the bytes so far, and their total if that is known.
using Reporter = void (*)(int, double, double);

std::vector<std::string> warnings;

json describe_preset(const PresetInfo& preset) {
  json files = json::array();
  for (const PresetInfo::File& file : preset.files) {
    files.push_back({{"url", file.url}, {"path", inbox_path(file.sha256).string()}});
  }
  return {{"name", preset.name},
          {"bytes", preset.download_bytes},
          {"sha256", preset.sha256},
          {"path", preset.path.string()},
          {"files", std::move(files)}};
}

/// Kept for as long as the options stay, and with it the model and a message's opening text.
Context& context_for(const json& settings, Reporter report) {
  static json current;
  static std::unique_ptr<Context> context;
  if (context && settings == current) return *context;
  context.reset();
  Options options;
  for (const auto& [name, value] : settings.get<std::map<std::string, std::string>>()) {
    options.set(name, value);
  }
  options.warning = [](std::string_view line) { warnings.emplace_back(line); };
  options.progress = [report](const Progress& progress) {
    report(progress.converting, static_cast<double>(progress.done),
           static_cast<double>(progress.total));
  };
  context = std::make_unique<Context>(std::move(options));
  current = settings;
  return *context;
}

json code(Context& context, Stream::Direction direction, const json& request) {
  context.reset_statistics();
  NewFile output(request.at("output").get<std::string>());
  Stream stream(context, direction, [&](std::string_view bytes) { output.write(bytes); });
  for_each_piece(file_reader(request.at("input").get<std::string>()),
                 [&](std::string_view piece) { stream.write(piece); });
  stream.finish();
  output.close();
  const Statistics done = context.statistics();
  return {{"tokens", done.tokens}, {"repairs", done.repairs}, {"smallestLead", done.smallest_lead}};
}

json costs(Context& context, const json& request) {
  const MappedFile input(request.at("input").get<std::string>());
  json pieces = json::array();
  for (const ExplainedSpan& span : explain(context, input.bytes())) {
    for (const CostedText& piece : span.pieces)
      pieces.push_back({{"text", piece.text}, {"bits", piece.bits}});
  }
  return pieces;
}

json result_of(const json& request, Reporter report) {
  const auto action = request.at("action").get<std::string>();
  if (action == "start") {
    setenv("HF_ENDPOINT", request.at("hub").get<std::string>().c_str(), 1);
    json all = json::array();
    for (const PresetInfo& preset : preset_models()) all.push_back(describe_preset(preset));
    return all;
  }
  if (action == "fetch") {
    Options options{.model = request.at("model").get<std::string>()};
    options.progress = [report](const Progress& progress) {
      report(1, static_cast<double>(progress.done), static_cast<double>(progress.total));
    };
    return download_model(options).string();
  }
  Context& context = context_for(request.at("options"), report);
  if (action == "explain") return costs(context, request);
  using enum Stream::Direction;
  return code(context, action == "compress" ? kCompress : kDecompress, request);
}

json failure(ErrorCode code, const std::string& message) {
  json error = {{"code", static_cast<int>(code)}, {"message", message}};
  if (const std::optional<std::string> missed = take_missed_url()) {
    for (const PresetInfo& preset : preset_models()) {
      if (std::ranges::count(preset.files, *missed, &PresetInfo::File::url) > 0)
        error["missing"] = preset.name;
    }
  }
  return {{"error", std::move(error)}};
}

json answer(const char* request, Reporter report) {
  warnings.clear();
  take_missed_url();
  try {
    const json result = result_of(json::parse(request), report);
    return {{"result", result}, {"warnings", warnings}};
  } catch (const Error& error) {
    return failure(error.code(), error.what());
  } catch (const std::bad_alloc&) {
    return failure(ErrorCode::kLimit,
                   "the browser has no more memory for this; use the driftzip program");
  } catch (const std::exception& error) {
    return failure(ErrorCode::kEngine,
                   "the library failed (" + printable(error.what()) + "); reload the page");
  }
}

}  // namespace
}  // namespace driftzip::web

/// The answer is valid until the next call.
extern "C" const char* driftzip_answer(const char* request, driftzip::web::Reporter report) {
  static std::string text;
  text = driftzip::web::answer(request, report)
             .dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
  return text.c_str();
}
