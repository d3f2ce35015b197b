// The library cannot wait for a browser's download. So it fails for want of the model, the worker
// puts the model's files in the inbox, and the call is made again.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace driftzip::web {

std::filesystem::path inbox_path(const std::string& sha256);

/// The URL of the file that the library last missed, if it missed one since the last call.
std::optional<std::string> take_missed_url();

}  // namespace driftzip::web
