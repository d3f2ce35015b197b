#include "model/store.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "driftzip/error.hpp"
#include "model/files.hpp"
#include "model/gguf_reader.hpp"
#include "model/gpt2_converter.hpp"
#include "model/presets.hpp"
#include "text/utf8.hpp"

namespace driftzip {
namespace fs = std::filesystem;
namespace {

constexpr std::string_view kHubPrefix = "hf:";

fs::path path_of(const Preset& preset) {
  return cache_folder() / "models" / (std::string(preset.name) + ".gguf");
}

fs::path hub_folder() { return cache_folder() / "models" / "hf"; }

/// The name becomes part of a path and of a URL, so only plain components are allowed.
HubFile parse_hub_name(const std::string& name) {
  constexpr std::string_view kAllowed =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-+/";
  const std::string rest = name.substr(kHubPrefix.size());
  const std::string enclosed = "/" + rest + "/";
  if (std::ranges::count(rest, '/') < 2 || rest.find_first_not_of(kAllowed) != std::string::npos ||
      enclosed.find("//") != std::string::npos || enclosed.find("/.") != std::string::npos) {
    throw Error(ErrorCode::kMissingModel,
                "cannot read the model name " + printable(name) + "; write hf:ORG/REPO/FILE");
  }
  const std::size_t split = rest.find('/', rest.find('/') + 1);
  return {rest.substr(0, split), rest.substr(split + 1)};
}

/// The file from Hugging Face's cache, or else downloaded to `path`.
fs::path obtain(const HubFile& file, const fs::path& path, const Options& options) {
  std::error_code ignored;
  if (fs::exists(path, ignored)) return path;
  if (const std::optional<fs::path> found = find_in_hub_cache(file, options)) return *found;
  create_once(path, options, [&](const fs::path& partial) { download(file, partial, options); });
  return path;
}

fs::path fetch_preset(const Preset& preset, const Options& options) {
  fs::path path = path_of(preset);
  if (preset.files.size() == 1) return obtain(preset.files[0], path, options);
  // Whole downloads stay until the conversion is done, so that a second try resumes.
  const fs::path downloads = cache_folder() / "downloads" / preset.name;
  create_once(path, options, [&](const fs::path& partial) {
    const auto get = [&](std::size_t i) {
      return obtain(preset.files.at(i), downloads / preset.files.at(i).name, options);
    };
    convert_gpt2({get(0), get(1), get(2), get(3)}, partial, options);
    std::error_code ignored;
    fs::remove_all(downloads, ignored);
  });
  return path;
}

ModelId identify(const fs::path& path, const Options& options) {
  const std::string sha256 = remembered_sha256(path, options);
  for (const Preset& preset : presets()) {
    if (preset.gguf_sha256 == sha256) return {.preset = preset.number};
  }
  return {.fingerprint = std::stoull(sha256.substr(0, 12), nullptr, 16)};
}

}  // namespace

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
    return {fetch_preset(*preset, options), {.preset = preset->number}};
  }
  fs::path path = name;
  if (name.starts_with(kHubPrefix)) {
    const HubFile file = parse_hub_name(name);
    path = obtain(file, hub_folder() / file.repository / file.name, options);
  }
  return {path, identify(path, options)};
}

std::vector<fs::path> model_files(const std::string& name) {
  if (name == kNoModel) return {};
  fs::path first = name;
  if (const Preset* const preset = find_preset(name)) {
    first = path_of(*preset);
  } else if (name.starts_with(kHubPrefix)) {
    const HubFile file = parse_hub_name(name);
    first = hub_folder() / file.repository / file.name;
    if (!fs::exists(first)) first = find_in_hub_cache(file, {}).value_or(first);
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
    if (!entry.is_regular_file(ignored) || path.extension() == ".lock" ||
        path.extension() == ".partial") {
      continue;
    }
    models.push_back({std::string(kHubPrefix) + path.lexically_relative(hub_folder()).string(), "",
                      path, entry.file_size(ignored)});
  }
  std::sort(models.begin() + std::ssize(presets()), models.end(),
            [](const ModelListing& a, const ModelListing& b) { return a.name < b.name; });
  return models;
}

}  // namespace driftzip
