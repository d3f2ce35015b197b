#include "codec/model_loader.hpp"

#include <fmt/core.h>

#include <map>
#include <mutex>

#include "base/utf8.hpp"
#include "codec/option_checks.hpp"
#include "driftzip/error.hpp"
#include "engine/setups.hpp"
#include "platform/environment.hpp"
#include "store/cache.hpp"
#include "store/convert/expansion.hpp"
#include "store/presets.hpp"

namespace driftzip {
namespace {

/// Frozen: a message does not name its model.
constexpr std::string_view kMessageModel = "smollm2-135m";

/// Contexts share a model for as long as one of them holds it.
std::shared_ptr<const LanguageModel> open_shared(const std::filesystem::path& path,
                                                 const ModelId& id, const Setup& setup,
                                                 bool own_pass) {
  static std::mutex mutex;
  static std::map<std::string, std::weak_ptr<const LanguageModel>> open;
  const std::scoped_lock lock(mutex);
  auto& slot = open[fmt::format("{} {} {} {} {}", describe(id), static_cast<int>(setup.cpu),
                                setup.gpu_layers, own_pass, path.string())];
  std::shared_ptr<const LanguageModel> model = slot.lock();
  if (!model) slot = model = std::make_shared<const LanguageModel>(path, setup, own_pass);
  return model;
}

[[noreturn]] void throw_wrong_model(const ModelId& wanted, const std::string& name) {
  std::string remedy = "give --model the file whose SHA-256 starts so";
  if (find_preset(wanted) != nullptr) {
    remedy = "leave out --model";
  } else if (const std::string commit = commit_of(name); !commit.empty()) {
    remedy += fmt::format(
        ", or add the @COMMIT that --models shows where the archive was written (here it is {})",
        printable(commit));
  }
  throw Error(ErrorCode::kWrongModel,
              fmt::format("wrong model: the archive was compressed with {}, not with {}; {}",
                          describe(wanted), printable(name), remedy));
}

/// An archive can only ever choose among the presets. Any other model is the user's to name.
std::string model_name_for(const ModelId& wanted, const Options& options) {
  const Preset* const preset = find_preset(wanted);
  if (wanted.preset != 0 && preset == nullptr) {
    throw Error(ErrorCode::kTooNew,
                "the archive's model preset is too new for this driftzip; upgrade driftzip");
  }
  if (!options.model.empty()) return options.model;
  std::string usual = environment("DRIFTZIP_MODEL");
  if (preset != nullptr) {
    // The archive may be older than the preset, and made with a file that is still at hand.
    const bool at_hand = wanted.preset == 0 && !model_files(usual).empty() &&
                         fetch_model(usual, options).answers_to(wanted);
    return at_hand ? usual : std::string(preset->name);
  }
  if (!usual.empty()) return usual;
  throw Error(ErrorCode::kMissingModel,
              fmt::format("missing model: the archive needs {}, which is not a preset; give "
                          "--model the file whose SHA-256 starts so",
                          describe(wanted)));
}

/// Release 1 ran every model on llama.cpp, and the arithmetic coder needs the very same logits.
bool allows_own_pass(Framing framing, Coder coder) {
  return rules_of(framing).fixes_rounding || coder != Coder::kArithmetic;
}

ModelRun run_for(const Options& options, Framing framing, Coder coder) {
  ModelRun run{options.weights, options.setup};
  if (allows_own_pass(framing, coder)) return run;
  if (run.setup.engine == ForwardPass::kOwn) {
    throw Error(ErrorCode::kInvalidOption,
                "in version 1 the arithmetic coder needs the very logits that llama.cpp gives; "
                "leave out --engine own");
  }
  run.setup.engine = ForwardPass::kLlama;
  return run;
}

}  // namespace

void ModelRun::make_exact() {
  weights = Weights::kAuto;
  // A process cannot change its CPU variant. Each variant is exact, and so is each forward pass.
  setup = {.threads = setup.threads, .cpu = setup.cpu, .engine = setup.engine};
}

ModelRun run_for_archive(const Options& options, const Settings& settings) {
  ModelRun run = run_for(options, settings.framing, settings.coder.kind);
  // The writer's own kernels drift least from it, but its margin allows exact ones too.
  if (settings.native_weights && run.weights == Weights::kAuto &&
      run.setup.engine != ForwardPass::kOwn) {
    run.weights = Weights::kNative;
  }
  return run;
}

std::string ModelLoader::chosen_name() const {
  if (options_.message) return options_.model.empty() ? std::string(kMessageModel) : options_.model;
  return name_or_default(options_.model, default_is_missing_ ? kVersion1DefaultModel
                                                             : rules_of(options_).default_model);
}

bool ModelLoader::has_model() const {
  const std::string name = chosen_name();
  check_model_name(name);
  check_format_has(name, options_);
  return names_a_language_model(name);
}

bool ModelLoader::has_context_model() const {
  if (!rules_of(options_).has_context_model || chosen_name() == kNoModel) return false;
  // The other coders are there to be compared, and --no-mix to show the language model as it is.
  return chosen_name() == kContextModel || (options_.coder == Coder::kRace && options_.mix);
}

ModelFile ModelLoader::find(const Request& request, const std::optional<ModelId>& wanted) const {
  if (!wanted) {
    return request.for_message ? fetch_message_model(request.name, options_)
                               : fetch_model(request.name, options_);
  }
  // A wrong preset shows before it is downloaded.
  const Preset* const preset = find_preset(request.name);
  if (names_a_language_model(request.name) &&
      (preset == nullptr || preset == find_preset(*wanted))) {
    if (auto file = fetch_model_for(*wanted, request.name, options_)) return *file;
  }
  throw_wrong_model(*wanted, request.name);
}

LoadedModel ModelLoader::load(const Request& request, const std::optional<ModelId>& wanted) {
  if (loaded_.model && request == loaded_request_ &&
      (wanted ? loaded_file_.answers_to(*wanted) : !loaded_file_.found_for_archive)) {
    return loaded_;
  }
  const ModelFile file = find(request, wanted);
  const ModelRun& run = request.run;
  const bool own_pass = has_own_forward_pass(file.path, run.setup, run.weights);
  const RunnableFile runnable =
      own_pass ? RunnableFile{file.path} : runnable_file(file.path, run.weights, options_);
  loaded_ = {open_shared(runnable.path, file.id, run.setup, own_pass), file.id, runnable.quantized,
             run.setup, file.path};
  loaded_request_ = request;
  loaded_file_ = file;
  return loaded_;
}

LoadedModel ModelLoader::chosen() {
  const std::string name = chosen_name();
  try {
    return load({name, run_for(options_, framing_of(options_), options_.coder),
                 options_.bare || options_.message},
                std::nullopt);
  } catch (const Error& error) {
    // The name differs only if nobody chose the model, so that another may stand in.
    const std::string other = name_or_default(options_.model, kVersion1DefaultModel);
    const bool unfetched =
        error.code() == ErrorCode::kMissingModel || error.code() == ErrorCode::kIo;
    if (!unfetched || other == name || !is_cached(other)) throw;
    warn(options_, fmt::format("compressing with {}, which is cached, since {} cannot be fetched; "
                               "the archive will be larger ({})",
                               other, name, error.what()));
  }
  default_is_missing_ = true;
  return chosen();
}

LoadedModel ModelLoader::for_archive(const Settings& settings, Way way) {
  check_prime(options_, settings.prime);
  Request request{model_name_for(settings.model, options_), run_for_archive(options_, settings)};
  if (way == Way::kExactly) request.run.make_exact();
  LoadedModel loaded = load(request, settings.model);
  if (settings.window > loaded.model->trained_context()) {
    throw Error(ErrorCode::kDamaged,
                "the archive is damaged (its window is longer than the model's); restore it from "
                "another copy");
  }
  return loaded;
}

LoadedModel ModelLoader::for_messages(Way way) {
  if (!has_model()) {
    throw Error(ErrorCode::kWrongModel, "wrong model: the message needs one; leave out --model");
  }
  Request request{chosen_name(), {options_.weights, options_.setup}, true};
  if (way == Way::kExactly) request.run.make_exact();
  return load(request, std::nullopt);
}

simd::SoftmaxOrder softmax_order_of(const Settings& settings) {
  const bool fixed = settings.rules().fixes_rounding && settings.coder.kind == Coder::kArithmetic;
  return fixed ? simd::SoftmaxOrder::kAvx2 : simd::SoftmaxOrder::kNative;
}

std::unique_ptr<TokenHistory> first_history(const Options& options, const LanguageModel& model,
                                            const Settings& settings) {
  const TokenRules rules = settings.rules().token_rules;
  const std::string_view prime = settings.prime ? options.prime : std::string_view();
  return std::make_unique<TokenHistory>(model.start_token(rules),
                                        model.vocabulary(rules).merge(prime), settings.window,
                                        settings.lead_in());
}

}  // namespace driftzip
