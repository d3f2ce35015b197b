// The library cannot wait for a browser's download. So it fails for want of the model, the worker
// puts the model's files in the inbox, and the call is made again.
#pragma once

#include <filesystem>
#include <optional>

#include "store/hub.hpp"

namespace driftzip::web {

std::filesystem::path inbox_path(const HubFile& file);

/// The file that the library last missed, if it missed one since the last call.
std::optional<HubFile> take_missed_file();

}  // namespace driftzip::web
