#include "store/repository.hpp"

#include <fmt/core.h>

#include <utility>

#include "platform/file_lock.hpp"
#include "platform/files.hpp"
#include "store/cache.hpp"
#include "store/download.hpp"
#include "store/fetch.hpp"
#include "store/sha256.hpp"

namespace driftzip {
namespace fs = std::filesystem;
namespace {

using Names = std::vector<std::string>;

constexpr const char* kConfig = "config.json";
constexpr const char* kTokenizer = "tokenizer.json";

std::string name_of(const HubFile& repository) {
  return std::string(kHubPrefix) + folder_of(repository);
}

fs::path downloads_of(const HubFile& repository) {
  return cache_folder() / "downloads" / "hf" / folder_of(repository);
}

/// Where a conversion is kept that only old archives need. `kind` tells them apart.
fs::path old_path(const HubFile& repository, const std::string& kind) {
  return cache_folder() / "converted" / "old" / kind / (folder_of(repository) + ".gguf");
}

fs::path tied_path(const HubFile& repository) { return old_path(repository, "tied"); }

/// The files of one commit, from Hugging Face's cache or from the hub.
class Snapshot {
 public:
  /// Without a `commit`, the first download finds out which one the revision stands for.
  Snapshot(const HubFile& repository, std::string commit, fs::path downloads,
           const Options& options)
      : repository_(repository),
        commit_(std::move(commit)),
        downloads_(std::move(downloads)),
        options_(options) {}

  /// Empty until a file has been found, and also then if the server names no commits.
  [[nodiscard]] const std::string& commit() const { return commit_; }

  /// The first of `names` that the commit has.
  fs::path find(const Names& names) {
    for (const std::string& name : names) {
      try {
        if (commit_.empty()) return download_from_branch(name);
        const HubFile file{repository_.repository, name, commit_};
        if (hub_cache_notes_absence(file)) continue;
        return fetch_file(file, downloads_ / commit_ / name, options_);
      } catch (const NotOnHub&) {
        continue;
      }
    }
    throw_lacking(name_of(repository_), names);
  }

 private:
  /// A copy from an earlier run may be of another commit, so it is never used.
  fs::path download_from_branch(const std::string& name) {
    fs::path path = downloads_ / name;
    std::error_code ignored;
    fs::create_directories(path.parent_path(), ignored);
    const HubFile file{repository_.repository, name, repository_.revision};
    commit_ = download(file, path, options_).commit;
    // Only the first file is worth the question: an answer could not undo a download before it.
    if (!commit_.empty() || std::exchange(asked_, true)) return path;
    commit_ = ask_for_commit(file);
    return commit_.empty() ? path : find({name});
  }

  const HubFile& repository_;
  std::string commit_;
  bool asked_ = false;
  fs::path downloads_;
  const Options& options_;
};

struct Source {
  Checkpoint checkpoint;
  std::string commit;
};

/// The checkpoint, if Hugging Face's cache has all of it at this commit. That cache holds only the
/// files that some program asked for. So unless `any_tokenizer` is set, vocab.json serves only if
/// the commit is known to have no tokenizer.json, which converts to other bytes.
std::optional<Source> whole_in_hub_cache(const HubFile& repository, const std::string& commit,
                                         bool any_tokenizer, const Options& options) try {
  const auto find = [&](const Names& names) {
    for (const std::string& name : names) {
      const HubFile file{repository.repository, name, commit};
      if (const std::optional<fs::path> found = find_in_hub_cache(file, options)) return *found;
      if (name == kTokenizer && !any_tokenizer && !hub_cache_notes_absence(file)) break;
    }
    throw_lacking(name_of(repository), names);
  };
  return Source{find_checkpoint(find), commit};
} catch (const Error& error) {
  if (error.code() == ErrorCode::kCancelled) throw;
  return std::nullopt;
}

/// The commit that the name is bound to already, or "". A damaged conversion must come back as the
/// same model, even if its branch has moved.
std::string known_commit(const HubFile& repository) {
  return is_commit_hash(repository.revision) ? repository.revision
                                             : recorded_commit(conversion_path(repository));
}

Source find_source(const HubFile& repository, const Options& options) {
  const std::string known = known_commit(repository);
  const std::string cached = known.empty() ? commit_in_hub_cache(repository) : known;
  if (auto whole = whole_in_hub_cache(repository, cached, false, options)) return *whole;
  try {
    Snapshot snapshot(repository, known, downloads_of(repository), options);
    Checkpoint checkpoint =
        find_checkpoint([&](const Names& names) { return snapshot.find(names); });
    return {std::move(checkpoint), snapshot.commit()};
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kMissingModel) throw;
    const std::optional<Source> whole = whole_in_hub_cache(repository, cached, true, options);
    if (!whole) throw;
    warn(options, fmt::format("converting {} with the vocab.json in Hugging Face's cache, since "
                              "the hub cannot say whether it has a tokenizer.json ({})",
                              name_of(repository), error.what()));
    return *whole;
  }
}

/// Makes release 2's conversion too where it may differ, while the weights are at hand.
void convert_repository(const HubFile& repository, const fs::path& out, const Options& options) {
  const Source source = find_source(repository, options);
  convert_checkpoint(source.checkpoint, Conversion::kCurrent, out, options);
  std::error_code ignored;
  fs::remove(tied_path(repository), ignored);
  if (has_spare_output_layer(source.checkpoint)) {
    ensure_cached(tied_path(repository), "", options, [&](const fs::path& partial) {
      convert_checkpoint(source.checkpoint, Conversion::kRelease2, partial, options);
      return sha256_of_file(partial, options);
    });
  }
  record_commit(conversion_path(repository), source.commit);
}

/// Where release 2 may have had a conversion's files from.
enum class OldSource {
  kOneCommit,
  kVocabularyFile,  ///< It took a cached vocab.json before the hub's tokenizer.json.
  kHubCacheFirst,   ///< It took any file in Hugging Face's cache, whatever its commit.
};

fs::path convert_old_source(const HubFile& repository, OldSource source, const Options& options) {
  const std::string kind = source == OldSource::kHubCacheFirst    ? commit_in_hub_cache(repository)
                           : source == OldSource::kVocabularyFile ? "vocab"
                                                                  : "tied";
  fs::path path = old_path(repository, kind);
  const fs::path downloads = cache_folder() / "downloads" / "old" / kind / folder_of(repository);
  Snapshot snapshot(repository, known_commit(repository), downloads, options);
  const auto find = [&](Names names) {
    if (source == OldSource::kVocabularyFile) std::erase(names, kTokenizer);
    if (source != OldSource::kHubCacheFirst) return snapshot.find(names);
    for (const std::string& name : names) {
      const HubFile file{repository.repository, name, repository.revision};
      if (const std::optional<fs::path> found = find_in_hub_cache(file, options)) return *found;
    }
    return snapshot.find(names);
  };
  ensure_cached(path, "", options, [&](const fs::path& partial) {
    discarding_downloads(downloads, [&] {
      convert_checkpoint(find_checkpoint(find), Conversion::kRelease2, partial, options);
    });
    return sha256_of_file(partial, options);
  });
  return path;
}

/// The revisions of the repository that have been converted on this machine.
std::vector<HubFile> cached_revisions(const HubFile& repository) {
  std::vector<HubFile> revisions;
  const fs::path name(repository.repository);
  std::error_code ignored;
  for (const auto& entry :
       fs::directory_iterator(hub_conversions_folder() / name.parent_path(), ignored)) {
    const std::string stem = entry.path().stem().string();
    if (entry.path().extension() != ".gguf" || stem.substr(0, stem.find('@')) != name.filename()) {
      continue;
    }
    revisions.push_back(
        parse_hub_name(std::string(kHubPrefix) + (name.parent_path() / stem).string()));
  }
  return revisions;
}

/// The repository at the commit that its revision stands for today, if that is another.
std::optional<HubFile> newer_commit(const HubFile& repository, const Options& options) {
  if (is_commit_hash(repository.revision)) return std::nullopt;
  const fs::path downloads = downloads_of(repository);
  Snapshot snapshot(repository, "", downloads, options);
  const FileLock lock(conversion_path(repository), options);
  discarding_downloads(downloads, [&] { snapshot.find({kConfig}); });
  if (snapshot.commit().empty() || snapshot.commit() == known_commit(repository)) {
    return std::nullopt;
  }
  return HubFile{repository.repository, "", snapshot.commit()};
}

}  // namespace

fs::path hub_conversions_folder() { return cache_folder() / "converted" / "hf"; }

fs::path conversion_path(const HubFile& repository) {
  return hub_conversions_folder() / (folder_of(repository) + ".gguf");
}

fs::path fetch_repository(const HubFile& repository, Conversion conversion,
                          const Options& options) {
  fs::path path = conversion_path(repository);
  const auto convert = [&](const fs::path& out) {
    discarding_downloads(downloads_of(repository),
                         [&] { convert_repository(repository, out, options); });
    return sha256_of_file(out, options);
  };
  ensure_cached(path, "", options, convert);
  if (conversion == Conversion::kCurrent || !is_file(tied_path(repository))) return path;
  return convert_old_source(repository, OldSource::kOneCommit, options);
}

std::optional<fs::path> find_other_conversion(const HubFile& repository,
                                              const std::function<bool(const fs::path&)>& wanted,
                                              const Options& options) {
  std::optional<fs::path> found;
  const auto unless_found = [&](const std::function<void()>& search) {
    try {
      if (!found) search();
    } catch (const Error& error) {
      if (error.code() != ErrorCode::kMissingModel && error.code() != ErrorCode::kEngine) throw;
    }
  };
  const auto consider = [&](const fs::path& path) {
    if (!found && wanted(path)) found = path;
  };
  const auto consider_revision = [&](const HubFile& revision) {
    consider(fetch_repository(revision, Conversion::kCurrent, options));
    consider(fetch_repository(revision, Conversion::kRelease2, options));
  };
  for (const HubFile& revision : cached_revisions(repository)) {
    unless_found([&] { consider_revision(revision); });
  }
  if (commit_in_hub_cache(repository) != repository.revision) {
    unless_found(
        [&] { consider(convert_old_source(repository, OldSource::kHubCacheFirst, options)); });
  }
  unless_found([&] {
    if (const std::optional<HubFile> newer = newer_commit(repository, options)) {
      consider_revision(*newer);
    }
  });
  unless_found(
      [&] { consider(convert_old_source(repository, OldSource::kVocabularyFile, options)); });
  return found;
}

}  // namespace driftzip
