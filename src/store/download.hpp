#pragma once

#include <filesystem>
#include <string>

#include "driftzip/error.hpp"
#include "driftzip/options.hpp"
#include "store/hub.hpp"

namespace driftzip {

/// The hub answered that it has no such file.
struct NotOnHub : Error {
  using Error::Error;
};

/// Downloads to `path`, checks the hash if one is pinned or announced, and returns it. What arrived
/// of a failed download stays beside `path` for the next call, so only one caller at a time may use
/// a path. Throws kMissingModel, kIo or kCancelled.
std::string download(const HubFile& file, const std::filesystem::path& path,
                     const Options& options);

}  // namespace driftzip
