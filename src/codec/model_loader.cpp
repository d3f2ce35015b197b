#include "codec/model_loader.hpp"

#include <fmt/core.h>

#include <map>
#include <mutex>

#include "base/checksum.hpp"
#include "base/utf8.hpp"
#include "driftzip/error.hpp"
#include "engine/setups.hpp"
#include "platform/environment.hpp"
#include "store/convert/expansion.hpp"
#include "store/presets.hpp"

namespace driftzip {
namespace {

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
  throw Error(ErrorCode::kWrongModel,
              fmt::format("wrong model: the archive was compressed with {}, not with {}; {}",
                          describe(wanted), printable(name),
                          find_preset(wanted) != nullptr
                              ? "leave out --model"
                              : "give --model the file whose SHA-256 starts so"));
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

}  // namespace

bool ModelLoader::has_model() const {
  const std::string name = name_or_default(options_.model);
  check_model_name(name);
  return name != kNoModel;
}

LoadedModel ModelLoader::load(const std::string& name, Weights weights,
                              const std::optional<ModelId>& wanted) {
  if (wanted) {
    // A wrong preset shows before it is downloaded.
    const Preset* const preset = find_preset(name);
    if (name == kNoModel || (preset != nullptr && preset != find_preset(*wanted))) {
      throw_wrong_model(*wanted, name);
    }
  }
  const bool loaded = loaded_.model && name == loaded_name_ && weights == loaded_weights_;
  const ModelFile file = loaded ? loaded_file_ : fetch_model(name, options_);
  if (wanted && !file.answers_to(*wanted)) throw_wrong_model(*wanted, name);
  if (!loaded) {
    const bool own_pass =
        weights != Weights::kNative && has_own_forward_pass(file.path, options_.setup);
    const RunnableFile runnable =
        own_pass ? RunnableFile{file.path} : runnable_file(file.path, weights, options_);
    loaded_ = {open_shared(runnable.path, file.id, options_.setup, own_pass), file.id,
               runnable.quantized};
    loaded_name_ = name;
    loaded_file_ = file;
    loaded_weights_ = weights;
  }
  return loaded_;
}

LoadedModel ModelLoader::chosen() {
  return load(name_or_default(options_.model), options_.weights, std::nullopt);
}

LoadedModel ModelLoader::for_archive(const Settings& settings) {
  if (settings.prime && (options_.prime.empty() || *settings.prime != checksum32(options_.prime))) {
    throw Error(ErrorCode::kWrongPrime,
                fmt::format("the archive was compressed with {} priming text; give that file with "
                            "--prime",
                            options_.prime.empty() ? "a" : "another"));
  }
  const std::string name = model_name_for(settings.model, options_);
  const bool follow = options_.weights == Weights::kAuto && settings.native_weights;
  LoadedModel loaded = load(name, follow ? Weights::kNative : options_.weights, settings.model);
  if (settings.window > loaded.model->trained_context()) {
    throw Error(ErrorCode::kDamaged,
                "the archive is damaged (its window is longer than the model's); restore it from "
                "another copy");
  }
  return loaded;
}

std::unique_ptr<Memory> first_memory(const Options& options, const LanguageModel& model,
                                     const Settings& settings) {
  const std::string_view prime = settings.prime ? options.prime : std::string_view();
  return std::make_unique<Memory>(model.start_token(), model.vocabulary().merge(prime),
                                  settings.window);
}

}  // namespace driftzip
