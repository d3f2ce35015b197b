#include "store/fetch.hpp"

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

fs::path cached_path(const Preset& preset) {
  return cache_folder() / "models" / (std::string(preset.name) + ".gguf");
}

fs::path cached_path(const HubFile& gguf) {
  return hub_files_folder() / folder_of(gguf) / gguf.name;
}

bool starts_as_gguf(const fs::path& path) {
  return is_file(path) && MappedFile(path).bytes().starts_with("GGUF");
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

/// Returns the file's hash. The first part binds the model to a commit, which then holds for its
/// other parts, for later runs, and for the replacement of a damaged file.
std::string download_part(const HubFile& first, HubFile part, const fs::path& out,
                          const Options& options) {
  std::string commit = recorded_commit(cached_path(first));
  const bool binds = commit.empty() && part.name == first.name;
  if (binds) commit = ask_for_commit(first);
  if (!commit.empty()) part.revision = commit;
  const Downloaded downloaded = download(part, out, options);
  if (!starts_as_gguf(out)) {
    throw Error(ErrorCode::kMissingModel,
                "cannot download the model from " + printable(url_of(part)) +
                    ": what arrived is not a GGUF file; check the name and HF_ENDPOINT");
  }
  if (binds) record_commit(cached_path(first), commit.empty() ? downloaded.commit : commit);
  return downloaded.sha256;
}

}  // namespace

fs::path hub_files_folder() { return cache_folder() / "models" / "hf"; }

fs::path location_of(const Preset& preset, const Options& options) {
  fs::path path = cached_path(preset);
  if (preset.files.size() > 1 || is_file(path)) return path;
  return find_in_hub_cache(preset.files[0], options).value_or(path);
}

fs::path location_of(const HubFile& gguf, const Options& options) {
  return find_whole_in_hub_cache(gguf, options).value_or(cached_path(gguf));
}

fs::path location_of(const Checkpoint& checkpoint, Conversion conversion, const Options& options) {
  // The copy is named by its sources' content, so a changed checkpoint is converted anew. Where
  // the conversions may differ, the plain name stays with the file that release 2 left there.
  const std::string name = sha256_of_parts(checkpoint.files(), options).substr(0, 24);
  const bool apart = conversion == Conversion::kCurrent && has_spare_output_layer(checkpoint);
  return cache_folder() / "converted" / (name + (apart ? "-output.gguf" : ".gguf"));
}

fs::path fetch_file(const HubFile& file, const fs::path& path, const Options& options) {
  if (!is_file(path)) {
    if (const std::optional<fs::path> found = find_in_hub_cache(file, options)) return *found;
  }
  ensure_cached(path, file.sha256, options,
                [&](const fs::path& partial) { return download(file, partial, options).sha256; });
  return path;
}

void discarding_downloads(const fs::path& downloads, const std::function<void()>& convert) {
  std::error_code ignored;
  try {
    convert();
  } catch (const Error& error) {
    if (error.code() == ErrorCode::kEngine) fs::remove_all(downloads, ignored);
    throw;
  }
  fs::remove_all(downloads, ignored);
}

fs::path fetch_preset(const Preset& preset, const Options& options) {
  fs::path path = cached_path(preset);
  if (preset.files.size() == 1) return fetch_file(preset.files[0], path, options);
  const fs::path downloads = cache_folder() / "downloads" / preset.name;
  ensure_cached(path, preset.gguf_sha256, options, [&](const fs::path& partial) {
    std::map<std::string, fs::path> files;
    for (const HubFile& file : preset.files) {
      files[file.name] = fetch_file(file, downloads / file.name, options);
    }
    const auto find = [&](const Names& names) {
      for (const std::string& name : names) {
        if (files.contains(name)) return files.at(name);
      }
      throw_lacking(std::string(preset.name), names);
    };
    discarding_downloads(downloads, [&] {
      convert_checkpoint(find_checkpoint(find), Conversion::kCurrent, partial, options);
    });
    return sha256_of_file(partial, options);
  });
  return path;
}

fs::path fetch_gguf(const HubFile& first, const Options& options) {
  if (const std::optional<fs::path> found = find_whole_in_hub_cache(first, options)) return *found;
  for (const HubFile& part : parts_of(first)) {
    const fs::path path = cached_path(part);
    // Release 1 recorded no hashes. A new download might differ from the file that archives need.
    const std::string known = starts_as_gguf(path) ? recorded_or_present_sha256(path, options) : "";
    if (!known.empty() && known == remembered_sha256(path, options)) continue;
    ensure_cached(path, "", options, [&](const fs::path& partial) {
      return download_part(first, part, partial, options);
    });
  }
  return cached_path(first);
}

Checkpoint checkpoint_in(const fs::path& folder) {
  return find_checkpoint([&](const Names& names) {
    for (const std::string& name : names) {
      if (is_file(folder / name)) return folder / name;
    }
    throw_lacking(folder.string(), names);
  });
}

fs::path convert_folder(const fs::path& folder, Conversion conversion, const Options& options) {
  const Checkpoint checkpoint = checkpoint_in(folder);
  fs::path path = location_of(checkpoint, conversion, options);
  ensure_cached(path, "", options, [&](const fs::path& partial) {
    convert_checkpoint(checkpoint, conversion, partial, options);
    return sha256_of_file(partial, options);
  });
  return path;
}

}  // namespace driftzip
