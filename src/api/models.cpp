#include "driftzip/models.hpp"

#include <utility>

#include "codec/runtime.hpp"
#include "store/fetch.hpp"
#include "store/store.hpp"

namespace driftzip {
namespace {

/// A model that has a name never falls back to another.
Options naming_the_model(Options options) {
  options.model = name_or_default(options.model);
  return options;
}

}  // namespace

inline namespace abi3 {

std::vector<ModelInfo> known_models() {
  std::vector<ModelInfo> models;
  for (const ModelListing& model : list_models()) {
    models.push_back(
        {model.name, model.licence, model.path, model.bytes, model.preset, model.commit});
  }
  return models;
}

bool is_preset(std::string_view name) { return find_preset(name) != nullptr; }

std::vector<std::filesystem::path> files_of_model(const std::string& name) {
  return model_files(name_or_default(name));
}

std::filesystem::path download_model(const Options& options) {
  const Options named = naming_the_model(options);
  if (!ModelLoader(named).has_model()) return {};
  return fetch_model(named.model, named).path;
}

std::filesystem::path prepare_model(const Options& options) {
  Runtime runtime(naming_the_model(options));
  if (!runtime.models.has_model()) return {};
  return runtime.models.chosen().path;
}

std::vector<PresetInfo> preset_models() {
  std::vector<PresetInfo> all;
  for (const Preset& preset : presets()) {
    PresetInfo info{.name = std::string(preset.name),
                    .download_bytes = preset.download_bytes,
                    .path = location_of(preset, {}),
                    .sha256 = std::string(preset.gguf_sha256)};
    for (const HubFile& file : preset.files) info.files.push_back({url_of(file), file.sha256});
    all.push_back(std::move(info));
  }
  return all;
}

}  // namespace abi3
}  // namespace driftzip
