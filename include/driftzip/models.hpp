// The models on this machine, and fetching others. A model is named as in Options::model. An empty
// name means $DRIFTZIP_MODEL, or else the default preset.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "driftzip/options.hpp"

namespace driftzip {
inline namespace abi3 {  // See version.h.

struct ModelInfo {
  std::string name;
  std::string licence;         ///< Empty if unknown.
  std::filesystem::path path;  ///< Empty if it is not cached.
  std::uint64_t bytes = 0;     ///< In the cache, or else to download.
  bool preset = false;
  std::string commit;  ///< On the hub, of a cached "hf:" model. Empty if unknown.
};

/// The presets, then the other models in the cache.
[[nodiscard]] std::vector<ModelInfo> known_models();

/// Whether archives name this model by a number, so that decoding fetches it unasked.
[[nodiscard]] bool is_preset(std::string_view name);

/// Every file on this machine that the model consists of. It downloads nothing, and is empty if the
/// name leads to no file. Throws kMissingModel for a malformed "hf:" name.
[[nodiscard]] std::vector<std::filesystem::path> files_of_model(const std::string& name);

/// Downloads and converts Options::model unless it is cached, and returns its GGUF file. The path
/// is empty for a name that needs no file, such as "none". Throws kMissingModel, kEngine or kIo.
std::filesystem::path download_model(const Options& options);

/// The same, and then loads the model once, as --pull does. That proves the file, and leaves in the
/// cache any expanded copy that these options need.
std::filesystem::path prepare_model(const Options& options);

/// For a program that does its own downloading, as a web page must.
struct PresetInfo {
  struct File {
    std::string url;
    std::string sha256;
  };

  std::string name;
  std::vector<File> files;           ///< One GGUF file, or a checkpoint to convert.
  std::uint64_t download_bytes = 0;  ///< Of them all.
  std::filesystem::path path;        ///< Where the GGUF file is, or will be.
  std::string sha256;                ///< Of the GGUF file.
};

[[nodiscard]] std::vector<PresetInfo> preset_models();

}  // namespace abi3
}  // namespace driftzip
