// The ways to get a model onto this machine as a GGUF file. Each returns a file that has been
// checked against its hash, and downloads and converts only what is not cached.
#pragma once

#include <filesystem>
#include <optional>

#include "driftzip/options.hpp"
#include "store/convert/checkpoint.hpp"
#include "store/hub.hpp"
#include "store/presets.hpp"

namespace driftzip {

/// Where the cache keeps GGUF files from the hub, and repositories that it has converted.
std::filesystem::path hub_files_folder();
std::filesystem::path hub_conversions_folder();

/// Where the model is or will be: in driftzip's cache or, for a GGUF file, in Hugging Face's.
std::filesystem::path location_of(const Preset& preset, const Options& options);
std::filesystem::path location_of(const HubFile& model, const Options& options);
std::filesystem::path location_of(const Checkpoint& checkpoint, const Options& options);

std::filesystem::path fetch_preset(const Preset& preset, const Options& options);

/// A GGUF file with all its parts or, if no file is named, the repository's checkpoint.
std::filesystem::path fetch_from_hub(const HubFile& model, const Options& options);

/// Throws kMissingModel if the folder lacks a file, or kEngine if it holds another kind of model.
Checkpoint checkpoint_in(const std::filesystem::path& folder);

std::filesystem::path convert_folder(const std::filesystem::path& folder, const Options& options);

}  // namespace driftzip
