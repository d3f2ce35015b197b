// From a model's name to a GGUF file on this machine.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "driftzip/options.hpp"
#include "format/settings.hpp"

namespace driftzip {

struct Preset;

inline constexpr std::string_view kNoModel = "none";
/// The context model alone, which is built in.
inline constexpr std::string_view kContextModel = "cm";

inline bool names_a_language_model(std::string_view name) {
  return name != kNoModel && name != kContextModel;
}
inline constexpr std::string_view kDefaultModel = "smollm2-135m";
/// Also that of bare messages, for ever.
inline constexpr std::string_view kVersion1DefaultModel = "gpt2";

struct ModelFile {
  std::filesystem::path path;  ///< Of a split model, its first part.
  ModelId id;                  ///< What new archives call it.
  /// The other names that archives may have for the same model: the fingerprint of a preset's
  /// file, or that of a split model's first part.
  std::vector<ModelId> aliases;
  /// It is not what its name means today, but was found because an archive asked for it.
  bool found_for_archive = false;

  [[nodiscard]] bool answers_to(const ModelId& wanted) const;
};

/// `name`, or else $DRIFTZIP_MODEL, or else `usual`.
std::string name_or_default(const std::string& name, std::string_view usual = kDefaultModel);

/// Throws kMissingModel unless `name` is "none", "cm", a preset, a well-formed hf: name, a file or
/// a folder. It fetches and reads nothing.
void check_model_name(const std::string& name);

/// Finds a preset, a file, a folder or "hf:ORG/REPO[/FILE]", downloading and converting it if need
/// be. Throws kMissingModel if it cannot be had, kEngine if it cannot be converted, or kIo.
ModelFile fetch_model(const std::string& name, const Options& options);

/// The same for a message, which does not name its model. So a checkpoint must give the model that
/// it gave in release 2, whatever has been corrected in the conversion since.
ModelFile fetch_message_model(const std::string& name, const Options& options);

/// The model that an archive names, if `name` leads to it today or did when it may have been
/// written: by an earlier conversion, or at another commit. Throws as `fetch_model` does.
std::optional<ModelFile> fetch_model_for(const ModelId& wanted, const std::string& name,
                                         const Options& options);

/// The commit that a cached "hf:" model came from, or "".
std::string commit_of(const std::string& name);

/// The preset that an archive means, by its number or by its file's fingerprint. Null if none.
const Preset* find_preset(const ModelId& id);

/// Every file on this machine that the model consists of. It downloads nothing, and is empty if
/// the name leads to no file.
std::vector<std::filesystem::path> model_files(const std::string& name);

/// Whether the model's files are on this machine. It does not check them.
bool is_cached(const std::string& name);

/// A preset's name, or "gguf:" and the start of the file's SHA-256.
std::string describe(const ModelId& id);

struct ModelListing {
  std::string name;
  std::string licence;         ///< Empty if unknown.
  std::filesystem::path path;  ///< Empty if it is not cached.
  std::uint64_t bytes = 0;     ///< In the cache, or else to download.
  bool preset = false;
  std::string commit;  ///< On the hub, of a cached "hf:" model. Empty if unknown.
};

/// The presets, then the other models in the cache.
std::vector<ModelListing> list_models();

}  // namespace driftzip
