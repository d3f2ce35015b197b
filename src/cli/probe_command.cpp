#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "cli/commands.hpp"
#include "cli/json.hpp"
#include "driftzip/archive.hpp"
#include "driftzip/models.hpp"
#include "driftzip/probe.hpp"
#include "platform/input.hpp"
#include "platform/output.hpp"
#include "platform/process.hpp"

namespace driftzip::cli {
namespace {

constexpr std::uint64_t kMostRecordBytes = 1 << 20;

Json to_json(const std::vector<ProbeRecord::Step>& steps) {
  Json list = Json::array();
  for (const ProbeRecord::Step& step : steps) list.push_back({step.tokens, step.log_probabilities});
  return list;
}

Json to_json(const ProbeRecord& record) {
  return {{"driftzip_probe", 1},
          {"model", record.model},
          {"steps", to_json(record.steps)},
          {"window", record.window},
          {"deep_steps", to_json(record.deep_steps)}};
}

std::vector<ProbeRecord::Step> parse_steps(const nlohmann::json& list) {
  std::vector<ProbeRecord::Step> steps;
  for (const nlohmann::json& step : list) steps.push_back({step.at(0), step.at(1)});
  return steps;
}

ProbeRecord parse_record(const std::string& text) {
  try {
    // Unlike the ordered kind, this parses any depth of nesting without copying it.
    const nlohmann::json object = nlohmann::json::parse(text);
    if (object.at("driftzip_probe") != 1) {
      throw Error(ErrorCode::kTooNew, "the probe record is too new; upgrade driftzip");
    }
    ProbeRecord record{object.at("model"), parse_steps(object.at("steps")),
                       object.value("window", 0)};
    if (record.window != 0) record.deep_steps = parse_steps(object.at("deep_steps"));
    return record;
  } catch (const Json::exception&) {
    throw Error(ErrorCode::kDamaged,
                "the file is not a probe record; make one with --probe -o FILE");
  }
}

/// The engine's CPU variant is fixed once loaded, so each setup runs in a process of its own.
Json in_child(const std::function<Json()>& work) {
  const std::string text = run_in_child([&] {
    try {
      return json_line({{"value", work()}});
    } catch (const Error& error) {
      return json_line({{"code", error.code()}, {"message", error.what()}});
    }
  });
  const Json answer = Json::parse(text, nullptr, false);
  if (answer.contains("code")) throw Error(answer["code"], answer["message"]);
  if (!answer.contains("value")) {
    throw Error(ErrorCode::kEngine, "the engine crashed during the probe; try another --cpu");
  }
  return answer["value"];
}

/// The given setup, and others that each differ from it in one way.
std::vector<std::pair<std::string, Options>> setups_to_try(const Options& given, bool with_given) {
  std::vector<std::pair<std::string, Options>> setups;
  if (with_given) setups.emplace_back("as given", given);
  const auto add = [&](const char* name, const std::string& value) {
    Options& other = setups.emplace_back(fmt::format("--{} {}", name, value), given).second;
    other.set(name, value);
    // These are llama.cpp's options, which our own forward pass would refuse or not be moved by.
    if (other.setup.engine == ForwardPass::kOwn) other.setup.engine = ForwardPass::kAuto;
  };
  add("batch", given.setup.batch == 1 ? "128" : "1");
  add("flash-attn", given.setup.flash_attention.value_or(false) ? "off" : "on");
  add("cache-type", given.setup.cache_type == Precision::kF32 ? "f16" : "f32");
  std::vector<Cpu> cpus = available_cpus();
  if (!cpus.empty())
    std::erase(cpus, given.setup.cpu == Cpu::kAuto ? Cpu{cpus.back()} : given.setup.cpu);
  for (const Cpu cpu : cpus) add("cpu", name_of(cpu));
  return setups;
}

/// The coders that tolerate any drift.
constexpr std::array kTolerantCoders = {Coder::kRace, Coder::kBucket, Coder::kPmatic};

std::string advice(const Drift& drift, Coder coder) {
  if (coder == Coder::kArithmetic) {
    return fmt::format("The arithmetic coder tolerates no drift; use --coder race --margin {}\n",
                       drift.recommended_margin(Coder::kRace));
  }
  const double margin = drift.recommended_margin(coder);
  if (margin > largest_margin(coder)) {
    return fmt::format("These setups need a margin of {}, but the {} coder takes at most {}\n",
                       margin, name_of(coder), largest_margin(coder));
  }
  std::string text = fmt::format("Recommended: --margin {} or more\n", margin);
  if (coder == Coder::kBucket) return text;
  return text + fmt::format("With --coder bucket, which guarantees half its margin: {} or more\n",
                            drift.recommended_margin(Coder::kBucket));
}

Json to_report(const std::string& model, const Json& setups, const Drift& largest, Coder coder) {
  Json margins;
  for (const Coder each : kTolerantCoders) {
    margins[std::string(name_of(each))] = largest.recommended_margin(each);
  }
  return {{"model", model},
          {"setups", setups},
          {"typical", largest.typical},
          {"worst", largest.worst},
          {"recommended_margin", largest.recommended_margin(coder)},
          {"margins", margins}};
}

std::string as_table(const Json& report) {
  std::string table =
      fmt::format("Drift of {}, in nats:\n  {:<18} {:>8} {:>8} {:>8}\n",
                  report["model"].get<std::string>(), "setup", "typical", "worst", "context");
  for (const Json& setup : report["setups"]) {
    table += fmt::format("  {:<18} {:8.4f} {:8.4f} {:8}\n", setup["setup"].get<std::string>(),
                         setup["typical"].get<double>(), setup["worst"].get<double>(),
                         setup["context"].get<int>());
  }
  return table;
}

}  // namespace

void probe(const Arguments& arguments, Console& console) {
  Options options = arguments.options;
  options.progress = [&console](const Progress& progress) {
    if (progress.stage == Progress::Stage::kDownload) console.show(progress);
  };
  const bool against_file = !arguments.files.empty();
  if (against_file && !arguments.output.empty()) {
    throw Error(ErrorCode::kInvalidOption,
                "--probe writes a record with -o or reads one, not both");
  }
  const Context checked(options);
  const auto record_here = [&] {
    Context context(options);
    return to_json(record_probe(context));
  };
  if (!arguments.output.empty()) {
    Output output(arguments.output, true, arguments.force, nullptr);
    output.write(json_line(record_here()));
    return output.commit();
  }

  const ProbeRecord record =
      parse_record(against_file ? Input(arguments.files[0], false).read_all(kMostRecordBytes)
                                : in_child(record_here).dump());
  if (options.model.empty() && is_preset(record.model)) options.model = record.model;
  Drift largest;
  Json rows = Json::array();
  const auto setups = setups_to_try(options, against_file);
  for (const auto& setup : setups) {
    console.detail({}, "probing " + setup.first);
    rows.push_back(in_child([&]() -> Json {
      Context context(setup.second);
      ProbeRecord asked = record;
      // SSE 4.2 would take many minutes to fill a window, so it does that only for one who names
      // it.
      if (setup.second.setup.cpu == Cpu::kSse42 && options.setup.cpu != Cpu::kSse42)
        asked.window = 0;
      const Drift drift = measure_drift(context, asked);
      return {{"setup", setup.first},
              {"typical", drift.typical},
              {"worst", drift.worst},
              {"context", drift.context}};
    }));
    largest = {std::max<double>(largest.typical, rows.back()["typical"]),
               std::max<double>(largest.worst, rows.back()["worst"])};
  }
  const Json report = to_report(record.model, rows, largest, options.coder);
  write_stdout(arguments.json ? json_line(report)
                              : as_table(report) + advice(largest, options.coder));
}

}  // namespace driftzip::cli
