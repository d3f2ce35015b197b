// Checkpoints on the hub, named as "hf:ORG/REPO". The name is resolved to one commit, every file
// comes from that commit, and the commit is recorded beside the converted model.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>

#include "driftzip/options.hpp"
#include "store/convert/checkpoint.hpp"
#include "store/hub.hpp"

namespace driftzip {

/// Where the cache keeps the repositories that it has converted, and one of them.
std::filesystem::path hub_conversions_folder();
std::filesystem::path conversion_path(const HubFile& repository);

/// Returns the converted model, and downloads and converts it only if it is not cached.
std::filesystem::path fetch_repository(const HubFile& repository, Conversion conversion,
                                       const Options& options);

/// Searches the other models that the same name may have meant to an archive's writer: the
/// repository's other commits that are cached, its newest, and what release 2 made of its files.
/// Returns the first that is `wanted`. It may download, and passes over what cannot be had.
std::optional<std::filesystem::path> find_other_conversion(
    const HubFile& repository, const std::function<bool(const std::filesystem::path&)>& wanted,
    const Options& options);

}  // namespace driftzip
