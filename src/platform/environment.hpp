#pragma once

#include <filesystem>
#include <string>

namespace driftzip {

/// An environment variable, or "".
std::string environment(const char* name);

/// $XDG_CACHE_HOME, or its default.
std::filesystem::path user_cache_folder();

}  // namespace driftzip
