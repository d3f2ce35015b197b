// From a model's name to a GGUF file on this machine.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "driftzip/options.hpp"
#include "format/settings.hpp"

namespace driftzip {

inline constexpr std::string_view kNoModel = "none";

struct ModelFile {
  std::filesystem::path path;
  ModelId id;
};

/// `name`, or else $DRIFTZIP_MODEL, or else gpt2.
std::string name_or_default(const std::string& name);

/// Throws kMissingModel unless `name` is "none", a preset, a well-formed hf: name or a file.
/// It fetches and reads nothing.
void check_model_name(const std::string& name);

/// Finds a preset, a path or "hf:ORG/REPO/FILE", downloading and converting it if need be.
ModelFile fetch_model(const std::string& name, const Options& options);

/// Every file on this machine that the model consists of. It downloads nothing, and is empty if
/// the name leads to no file.
std::vector<std::filesystem::path> model_files(const std::string& name);

/// A preset's name, or "gguf:" and the start of the file's SHA-256.
std::string describe(const ModelId& id);

struct ModelListing {
  std::string name;
  std::string licence;         ///< Empty if unknown.
  std::filesystem::path path;  ///< Empty if it is not cached.
  std::uint64_t bytes = 0;     ///< In the cache, or else to download.
  bool preset = false;
};

/// The presets, then the other models in the cache.
std::vector<ModelListing> list_models();

}  // namespace driftzip
