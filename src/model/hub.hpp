// Files from the Hugging Face Hub, or from its client's cache on this machine.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "driftzip/options.hpp"

namespace driftzip {

struct HubFile {
  std::string repository;
  std::string name;
  std::string revision = "main";
  std::string sha256;  ///< Empty if it is not known beforehand.
};

/// The copy that Hugging Face's own tools downloaded, if there is one with the right hash.
std::optional<std::filesystem::path> find_in_hub_cache(const HubFile& file, const Options& options);

/// Downloads to `path`, and checks the hash. Throws kMissingModel, kIo or kCancelled; the caller
/// removes what is left. Honours HF_ENDPOINT, HF_TOKEN, HF_HUB_OFFLINE, proxies and CA settings.
void download(const HubFile& file, const std::filesystem::path& path, const Options& options);

}  // namespace driftzip
