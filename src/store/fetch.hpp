// The ways to get a model onto this machine as a GGUF file. Each returns a file that has been
// checked against its hash, and downloads and converts only what is not cached.
#pragma once

#include <filesystem>
#include <functional>

#include "driftzip/options.hpp"
#include "store/convert/checkpoint.hpp"
#include "store/hub.hpp"
#include "store/presets.hpp"

namespace driftzip {

/// Where the cache keeps GGUF files from the hub.
std::filesystem::path hub_files_folder();

/// Where the model is or will be: in driftzip's cache or, for a GGUF file, in Hugging Face's.
std::filesystem::path location_of(const Preset& preset, const Options& options);
std::filesystem::path location_of(const HubFile& gguf, const Options& options);
std::filesystem::path location_of(const Checkpoint& checkpoint, Conversion conversion,
                                  const Options& options);

/// One file of a model: from Hugging Face's cache, or else downloaded to `path`.
std::filesystem::path fetch_file(const HubFile& file, const std::filesystem::path& path,
                                 const Options& options);

/// Runs `convert`, and then deletes the folder of its downloads. They outlast a broken network or a
/// full disk, so that a second try resumes, but not a success or a refusal.
void discarding_downloads(const std::filesystem::path& downloads,
                          const std::function<void()>& convert);

std::filesystem::path fetch_preset(const Preset& preset, const Options& options);

/// A GGUF file with all its parts, which come from one commit.
std::filesystem::path fetch_gguf(const HubFile& first, const Options& options);

/// Throws kMissingModel if the folder lacks a file, or kEngine if it holds another kind of model.
Checkpoint checkpoint_in(const std::filesystem::path& folder);

std::filesystem::path convert_folder(const std::filesystem::path& folder, Conversion conversion,
                                     const Options& options);

}  // namespace driftzip
