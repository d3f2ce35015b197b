#include "store/store.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/utf8.hpp"
#include "driftzip/error.hpp"
#include "platform/environment.hpp"
#include "platform/files.hpp"
#include "store/cache.hpp"
#include "store/fetch.hpp"
#include "store/gguf_reader.hpp"
#include "store/presets.hpp"
#include "store/repository.hpp"
#include "store/sha256.hpp"
#include "store/suggestion.hpp"

namespace driftzip {
namespace fs = std::filesystem;
namespace {

ModelId id_from(std::string_view sha256) {
  return {.fingerprint = std::stoull(std::string(sha256.substr(0, 12)), nullptr, 16)};
}

ModelFile as_preset(const fs::path& path, const Preset& preset) {
  return {path, {.preset = preset.number}, {id_from(preset.gguf_sha256)}};
}

ModelFile identify(const fs::path& path, const Options& options) {
  const std::vector<fs::path> parts = gguf_parts(path);
  const std::string sha256 = sha256_of_parts(parts, options);
  for (const Preset& preset : presets()) {
    if (preset.gguf_sha256 == sha256) return as_preset(path, preset);
  }
  ModelFile file{path, id_from(sha256)};
  if (parts.size() > 1) file.aliases = {id_from(remembered_sha256(path, options))};
  return file;
}

bool is_folder(const std::string& name) {
  std::error_code ignored;
  return fs::is_directory(name, ignored);
}

/// Those parts of a GGUF file that exist, going by its name.
std::vector<fs::path> present_parts(const fs::path& first) {
  std::vector<std::string> names = split_names(first.string());
  if (names.empty()) names = {first.string()};
  std::vector<fs::path> parts;
  for (const std::string& name : names) {
    if (std::error_code ignored; fs::is_regular_file(name, ignored)) parts.emplace_back(name);
  }
  return parts;
}

/// Adds the models under `folder`, whose paths spell their names up to `ending`.
void list_folder(const fs::path& folder, std::string_view ending,
                 std::vector<ModelListing>& models) {
  std::error_code ignored;
  for (const auto& entry : fs::recursive_directory_iterator(folder, ignored)) {
    const fs::path& path = entry.path();
    std::string name = std::string(kHubPrefix) + path.lexically_relative(folder).string();
    if (!entry.is_regular_file(ignored) || is_bookkeeping(path) || !name.ends_with(ending))
      continue;
    name.resize(name.size() - ending.size());
    models.push_back({name, "", path, entry.file_size(ignored), false, recorded_commit(path)});
  }
}

fs::path hub_location(const std::string& name) {
  const HubFile model = parse_hub_name(name);
  return model.name.empty() ? conversion_path(model) : location_of(model, {});
}

ModelFile fetch(const std::string& name, Conversion conversion, const Options& options) {
  check_model_name(name);
  if (const Preset* const preset = find_preset(name)) {
    return as_preset(fetch_preset(*preset, options), *preset);
  }
  if (name.starts_with(kHubPrefix)) {
    const HubFile model = parse_hub_name(name);
    return identify(model.name.empty() ? fetch_repository(model, conversion, options)
                                       : fetch_gguf(model, options),
                    options);
  }
  return identify(is_folder(name) ? convert_folder(name, conversion, options) : fs::path(name),
                  options);
}

}  // namespace

bool ModelFile::answers_to(const ModelId& wanted) const {
  return wanted == id || std::ranges::count(aliases, wanted) > 0;
}

std::string name_or_default(const std::string& name, std::string_view usual) {
  if (!name.empty()) return name;
  const std::string chosen = environment("DRIFTZIP_MODEL");
  return chosen.empty() ? std::string(usual) : chosen;
}

void check_model_name(const std::string& name) {
  std::error_code ignored;
  if (name.starts_with(kHubPrefix)) {
    parse_hub_name(name);
  } else if (names_a_language_model(name) && find_preset(name) == nullptr &&
             !fs::is_regular_file(name, ignored) && !is_folder(name)) {
    const std::string meant = suggest_model(name);
    throw Error(ErrorCode::kMissingModel,
                fmt::format("the model {} was not found; {} a GGUF file, a checkpoint's folder, "
                            "hf:ORG/REPO[/FILE], or a preset from --models",
                            printable(name),
                            meant.empty() ? "give" : "did you mean " + meant + "? If not, give"));
  }
}

ModelFile fetch_model(const std::string& name, const Options& options) {
  return fetch(name, Conversion::kCurrent, options);
}

ModelFile fetch_message_model(const std::string& name, const Options& options) {
  return fetch(name, Conversion::kRelease2, options);
}

std::optional<ModelFile> fetch_model_for(const ModelId& wanted, const std::string& name,
                                         const Options& options) {
  ModelFile file = fetch(name, Conversion::kCurrent, options);
  if (file.answers_to(wanted)) return file;
  if (name.starts_with(kHubPrefix) && parse_hub_name(name).name.empty()) {
    const auto is_wanted = [&](const fs::path& path) {
      return identify(path, options).answers_to(wanted);
    };
    const auto other = find_other_conversion(parse_hub_name(name), is_wanted, options);
    if (other) file = identify(*other, options);
  } else {
    file = fetch(name, Conversion::kRelease2, options);
  }
  file.found_for_archive = true;
  return file.answers_to(wanted) ? std::optional(file) : std::nullopt;
}

std::string commit_of(const std::string& name) {
  return name.starts_with(kHubPrefix) ? recorded_commit(hub_location(name)) : "";
}

const Preset* find_preset(const ModelId& id) {
  for (const Preset& preset : presets()) {
    if (as_preset({}, preset).answers_to(id)) return &preset;
  }
  return nullptr;
}

std::vector<fs::path> model_files(const std::string& name) {
  if (!names_a_language_model(name)) return {};
  if (const Preset* const preset = find_preset(name))
    return present_parts(location_of(*preset, {}));
  if (name.starts_with(kHubPrefix)) return present_parts(hub_location(name));
  if (!is_folder(name)) return present_parts(name);
  try {
    const Checkpoint checkpoint = checkpoint_in(name);
    std::vector<fs::path> files = present_parts(location_of(checkpoint, Conversion::kCurrent, {}));
    std::ranges::copy(checkpoint.files(), std::back_inserter(files));
    return files;
  } catch (const Error&) {
    return {};  // The folder holds no model, which `fetch_model` reports if one is needed.
  }
}

bool is_cached(const std::string& name) {
  const Preset* const preset = find_preset(name);
  const auto in_hub_cache = [](const HubFile& file) {
    return find_in_hub_cache(file, {}).has_value();
  };
  return !model_files(name).empty() ||
         (preset != nullptr && std::ranges::all_of(preset->files, in_hub_cache));
}

std::string describe(const ModelId& id) {
  if (id.preset == 0) return fmt::format("gguf:{:012x}", id.fingerprint);
  const Preset* const preset = find_preset(id.preset);
  return preset != nullptr ? std::string(preset->name) : fmt::format("preset-{}", id.preset);
}

std::vector<ModelListing> list_models() {
  std::vector<ModelListing> models;
  std::error_code ignored;
  for (const Preset& preset : presets()) {
    const fs::path path = location_of(preset, {});
    const bool cached = fs::is_regular_file(path, ignored);
    models.push_back({std::string(preset.name), std::string(preset.licence),
                      cached ? path : fs::path(),
                      cached ? fs::file_size(path, ignored) : preset.download_bytes, true});
  }
  list_folder(hub_files_folder(), "", models);
  list_folder(hub_conversions_folder(), ".gguf", models);
  std::sort(models.begin() + std::ssize(presets()), models.end(),
            [](const ModelListing& a, const ModelListing& b) { return a.name < b.name; });
  return models;
}

}  // namespace driftzip
