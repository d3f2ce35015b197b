#include "store/store.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/utf8.hpp"
#include "driftzip/error.hpp"
#include "platform/environment.hpp"
#include "platform/files.hpp"
#include "store/cache.hpp"
#include "store/convert/gpt2_converter.hpp"
#include "store/download.hpp"
#include "store/gguf_reader.hpp"
#include "store/presets.hpp"
#include "store/sha256.hpp"

namespace driftzip {
namespace fs = std::filesystem;
namespace {

fs::path path_of(const Preset& preset) {
  return cache_folder() / "models" / (std::string(preset.name) + ".gguf");
}

fs::path hub_folder() { return cache_folder() / "models" / "hf"; }

fs::path path_of(const HubFile& file) { return hub_folder() / folder_of(file) / file.name; }

/// A file with a pinned hash, from Hugging Face's cache or else downloaded to `path`.
fs::path obtain(const HubFile& file, const fs::path& path, const Options& options) {
  if (std::error_code ignored; !fs::exists(path, ignored)) {
    if (const std::optional<fs::path> found = find_in_hub_cache(file, options)) return *found;
  }
  keep_sound(path, file.sha256, options,
             [&](const fs::path& partial) { return download(file, partial, options); });
  return path;
}

fs::path fetch_preset(const Preset& preset, const Options& options) {
  fs::path path = path_of(preset);
  if (preset.files.size() == 1) return obtain(preset.files[0], path, options);
  // Whole downloads stay until the conversion is done, so that a second try resumes.
  const fs::path downloads = cache_folder() / "downloads" / preset.name;
  keep_sound(path, preset.gguf_sha256, options, [&](const fs::path& partial) {
    const auto get = [&](std::size_t i) {
      return obtain(preset.files.at(i), downloads / preset.files.at(i).name, options);
    };
    convert_gpt2({get(0), get(1), get(2), get(3)}, partial, options);
    std::error_code ignored;
    fs::remove_all(downloads, ignored);
    return sha256_of_file(partial, options);
  });
  return path;
}

bool starts_as_gguf(const fs::path& path) {
  std::error_code ignored;
  return fs::is_regular_file(path, ignored) && MappedFile(path).bytes().starts_with("GGUF");
}

/// The file itself, or all the parts whose first it is by its name.
std::vector<HubFile> parts_of(const HubFile& first) {
  std::vector<HubFile> parts;
  for (const std::string& name : split_names(first.name)) {
    parts.push_back({first.repository, name, first.revision});
  }
  return parts.empty() ? std::vector{first} : parts;
}

/// The engine looks for a split model's parts in one folder, so Hugging Face's cache serves only
/// if it has them all. A copy in driftzip's own cache comes first.
std::optional<fs::path> find_whole_in_hub_cache(const HubFile& first, const Options& options) {
  const auto found = [&](const HubFile& part) { return find_in_hub_cache(part, options); };
  if (starts_as_gguf(path_of(first))) return std::nullopt;
  const bool whole =
      std::ranges::all_of(parts_of(first), [&](auto& part) { return !!found(part); });
  return whole ? found(first) : std::nullopt;
}

fs::path fetch_gguf(const HubFile& first, const Options& options) {
  if (const std::optional<fs::path> found = find_whole_in_hub_cache(first, options)) return *found;
  for (const HubFile& part : parts_of(first)) {
    const fs::path path = path_of(part);
    // Release 1 recorded no hashes. A new download might differ from the file that archives need.
    const std::string known = starts_as_gguf(path) ? recorded_or_present_sha256(path, options) : "";
    if (!known.empty() && known == remembered_sha256(path, options)) continue;
    keep_sound(path, "", options, [&](const fs::path& partial) {
      std::string sha256 = download(part, partial, options);
      if (starts_as_gguf(partial)) return sha256;
      throw Error(ErrorCode::kMissingModel,
                  "cannot download the model from " + printable(url_of(part)) +
                      ": what arrived is not a GGUF file; check the name and HF_ENDPOINT");
    });
  }
  return path_of(first);
}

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

}  // namespace

bool ModelFile::answers_to(const ModelId& wanted) const {
  return wanted == id || std::ranges::count(aliases, wanted) > 0;
}

std::string name_or_default(const std::string& name) {
  if (!name.empty()) return name;
  const std::string chosen = environment("DRIFTZIP_MODEL");
  return chosen.empty() ? std::string(presets().front().name) : chosen;
}

void check_model_name(const std::string& name) {
  std::error_code ignored;
  if (name.starts_with(kHubPrefix)) {
    parse_hub_name(name);
  } else if (name != kNoModel && find_preset(name) == nullptr &&
             !fs::is_regular_file(name, ignored)) {
    throw Error(
        ErrorCode::kMissingModel,
        "the model " + printable(name) +
            " was not found; give a GGUF file, hf:ORG/REPO/FILE, or a preset from --models");
  }
}

ModelFile fetch_model(const std::string& name, const Options& options) {
  check_model_name(name);
  if (const Preset* const preset = find_preset(name)) {
    return as_preset(fetch_preset(*preset, options), *preset);
  }
  if (name.starts_with(kHubPrefix))
    return identify(fetch_gguf(parse_hub_name(name), options), options);
  return identify(name, options);
}

const Preset* find_preset(const ModelId& id) {
  for (const Preset& preset : presets()) {
    if (as_preset({}, preset).answers_to(id)) return &preset;
  }
  return nullptr;
}

std::vector<fs::path> model_files(const std::string& name) {
  if (name == kNoModel) return {};
  fs::path first = name;
  if (const Preset* const preset = find_preset(name)) {
    first = path_of(*preset);
    if (preset->files.size() == 1 && !fs::exists(first)) {
      first = find_in_hub_cache(preset->files[0], {}).value_or(first);
    }
  } else if (name.starts_with(kHubPrefix)) {
    const HubFile file = parse_hub_name(name);
    first = find_whole_in_hub_cache(file, {}).value_or(path_of(file));
  }
  const std::vector<std::string> parts = split_names(first.string());
  std::vector<fs::path> files(parts.begin(), parts.end());
  if (files.empty()) files.push_back(first);
  std::erase_if(files, [](const fs::path& path) { return !fs::is_regular_file(path); });
  return files;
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
    const fs::path path = path_of(preset);
    const bool cached = fs::is_regular_file(path, ignored);
    models.push_back({std::string(preset.name), std::string(preset.licence),
                      cached ? path : fs::path(),
                      cached ? fs::file_size(path, ignored) : preset.download_bytes, true});
  }
  for (const auto& entry : fs::recursive_directory_iterator(hub_folder(), ignored)) {
    const fs::path& path = entry.path();
    if (!entry.is_regular_file(ignored) || is_bookkeeping(path)) continue;
    models.push_back({std::string(kHubPrefix) + path.lexically_relative(hub_folder()).string(), "",
                      path, entry.file_size(ignored)});
  }
  std::sort(models.begin() + std::ssize(presets()), models.end(),
            [](const ModelListing& a, const ModelListing& b) { return a.name < b.name; });
  return models;
}

}  // namespace driftzip
