#include "platform/environment.hpp"

#include <cstdlib>

namespace driftzip {
namespace fs = std::filesystem;

std::string environment(const char* name) {
  const char* const value = std::getenv(name);
  return value != nullptr ? value : "";
}

fs::path user_cache_folder() {
  if (const std::string xdg = environment("XDG_CACHE_HOME"); !xdg.empty()) return xdg;
  if (const std::string home = environment("HOME"); !home.empty()) return fs::path(home) / ".cache";
  return "/var/cache";
}

}  // namespace driftzip
