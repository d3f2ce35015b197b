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

struct Downloaded {
  std::string sha256;
  std::string commit;  ///< That the file came from. Empty if the server did not say.
};

/// The commit that the file's revision stands for, or "" if the server does not say so within ten
/// seconds. Some mirrors tell it only in reply to such a HEAD request, and not with the file.
std::string ask_for_commit(const HubFile& file);

/// Downloads to `path`, and checks the hash if one is pinned or announced. What arrived of a failed
/// download stays beside `path` for the next call, so only one caller at a time may use a path.
/// Throws kMissingModel, kIo or kCancelled.
Downloaded download(const HubFile& file, const std::filesystem::path& path, const Options& options);

}  // namespace driftzip
