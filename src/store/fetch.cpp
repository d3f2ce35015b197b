#include "store/fetch.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/utf8.hpp"
#include "platform/files.hpp"
#include "store/cache.hpp"
#include "store/download.hpp"
#include "store/gguf_reader.hpp"
#include "store/sha256.hpp"

namespace driftzip {
namespace fs = std::filesystem;
namespace {

using Names = std::vector<std::string>;

bool is_file(const fs::path& path) {
  std::error_code ignored;
  return fs::is_regular_file(path, ignored);
}

fs::path cached_path(const Preset& preset) {
  return cache_folder() / "models" / (std::string(preset.name) + ".gguf");
}

fs::path cached_path(const HubFile& model) {
  if (model.name.empty()) return hub_conversions_folder() / (folder_of(model) + ".gguf");
  return hub_files_folder() / folder_of(model) / model.name;
}

/// The file from Hugging Face's cache, or else downloaded to `path`.
fs::path obtain(const HubFile& file, const fs::path& path, const Options& options) {
  if (!is_file(path)) {
    if (const std::optional<fs::path> found = find_in_hub_cache(file, options)) return *found;
  }
  ensure_cached(path, file.sha256, options,
                [&](const fs::path& partial) { return download(file, partial, options); });
  return path;
}

/// `source` is the model as the user named it.
[[noreturn]] void throw_lacking(const std::string& source, const Names& names) {
  throw Error(ErrorCode::kMissingModel,
              fmt::format("the model {} has no {}; check the name, and give a checkpoint in "
                          "safetensors or the name of a GGUF file",
                          printable(source), fmt::join(names, " or ")));
}

/// Returns the hash of what it wrote. Downloads outlast a broken network or a full disk, so that a
/// second try resumes, but not a success or a refusal.
std::string convert_downloads(const FileFinder& find, const fs::path& downloads,
                              const fs::path& out, const Options& options) {
  std::error_code ignored;
  try {
    convert_checkpoint(find_checkpoint(find), out, options);
  } catch (const Error& error) {
    if (error.code() == ErrorCode::kEngine) fs::remove_all(downloads, ignored);
    throw;
  }
  fs::remove_all(downloads, ignored);
  return sha256_of_file(out, options);
}

/// The first of `names` that is on this machine, or else the first that the hub has.
fs::path obtain_any(const HubFile& repository, const Names& names, const fs::path& downloads,
                    const Options& options) {
  for (const bool may_download : {false, true}) {
    for (const std::string& name : names) {
      const HubFile file{repository.repository, name, repository.revision};
      if (!may_download && !is_file(downloads / name) && !find_in_hub_cache(file, options))
        continue;
      try {
        return obtain(file, downloads / name, options);
      } catch (const NotOnHub&) {
        continue;
      }
    }
  }
  throw_lacking(std::string(kHubPrefix) + folder_of(repository), names);
}

fs::path fetch_repository(const HubFile& repository, const Options& options) {
  fs::path path = cached_path(repository);
  const fs::path downloads = cache_folder() / "downloads" / "hf" / folder_of(repository);
  ensure_cached(path, "", options, [&](const fs::path& partial) {
    const auto find = [&](const Names& names) {
      return obtain_any(repository, names, downloads, options);
    };
    return convert_downloads(find, downloads, partial, options);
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
  if (starts_as_gguf(cached_path(first))) return std::nullopt;
  const bool whole =
      std::ranges::all_of(parts_of(first), [&](auto& part) { return !!found(part); });
  return whole ? found(first) : std::nullopt;
}

fs::path fetch_gguf(const HubFile& first, const Options& options) {
  if (const std::optional<fs::path> found = find_whole_in_hub_cache(first, options)) return *found;
  for (const HubFile& part : parts_of(first)) {
    const fs::path path = cached_path(part);
    // Release 1 recorded no hashes. A new download might differ from the file that archives need.
    const std::string known = starts_as_gguf(path) ? recorded_or_present_sha256(path, options) : "";
    if (!known.empty() && known == remembered_sha256(path, options)) continue;
    ensure_cached(path, "", options, [&](const fs::path& partial) {
      std::string sha256 = download(part, partial, options);
      if (starts_as_gguf(partial)) return sha256;
      throw Error(ErrorCode::kMissingModel,
                  "cannot download the model from " + printable(url_of(part)) +
                      ": what arrived is not a GGUF file; check the name and HF_ENDPOINT");
    });
  }
  return cached_path(first);
}

}  // namespace

fs::path hub_files_folder() { return cache_folder() / "models" / "hf"; }
fs::path hub_conversions_folder() { return cache_folder() / "converted" / "hf"; }

fs::path location_of(const Preset& preset, const Options& options) {
  fs::path path = cached_path(preset);
  if (preset.files.size() > 1 || is_file(path)) return path;
  return find_in_hub_cache(preset.files[0], options).value_or(path);
}

fs::path location_of(const HubFile& model, const Options& options) {
  if (model.name.empty()) return cached_path(model);
  return find_whole_in_hub_cache(model, options).value_or(cached_path(model));
}

fs::path location_of(const Checkpoint& checkpoint, const Options& options) {
  // The copy is named by its sources' content, so a changed checkpoint is converted anew.
  const std::string name = sha256_of_parts(checkpoint.files(), options).substr(0, 24);
  return cache_folder() / "converted" / (name + ".gguf");
}

fs::path fetch_preset(const Preset& preset, const Options& options) {
  fs::path path = cached_path(preset);
  if (preset.files.size() == 1) return obtain(preset.files[0], path, options);
  const fs::path downloads = cache_folder() / "downloads" / preset.name;
  ensure_cached(path, preset.gguf_sha256, options, [&](const fs::path& partial) {
    std::map<std::string, fs::path> files;
    for (const HubFile& file : preset.files) {
      files[file.name] = obtain(file, downloads / file.name, options);
    }
    const auto find = [&](const Names& names) {
      for (const std::string& name : names) {
        if (files.contains(name)) return files.at(name);
      }
      throw_lacking(std::string(preset.name), names);
    };
    return convert_downloads(find, downloads, partial, options);
  });
  return path;
}

fs::path fetch_from_hub(const HubFile& model, const Options& options) {
  return model.name.empty() ? fetch_repository(model, options) : fetch_gguf(model, options);
}

Checkpoint checkpoint_in(const fs::path& folder) {
  return find_checkpoint([&](const Names& names) {
    for (const std::string& name : names) {
      if (is_file(folder / name)) return folder / name;
    }
    throw_lacking(folder.string(), names);
  });
}

fs::path convert_folder(const fs::path& folder, const Options& options) {
  const Checkpoint checkpoint = checkpoint_in(folder);
  fs::path path = location_of(checkpoint, options);
  ensure_cached(path, "", options, [&](const fs::path& partial) {
    convert_checkpoint(checkpoint, partial, options);
    return sha256_of_file(partial, options);
  });
  return path;
}

}  // namespace driftzip
