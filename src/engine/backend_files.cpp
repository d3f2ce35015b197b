#include "engine/backend_files.hpp"

#include <dlfcn.h>
#include <ggml.h>

#include <map>
#include <string>

namespace driftzip {
namespace {

namespace fs = std::filesystem;

/// Likeliest first. The engine's own search is of no use here: it also looks in the current folder,
/// and starts every GPU that it finds.
std::vector<fs::path> backend_folders() {
  const fs::path base = engine_folder();
  std::vector<fs::path> folders = {base};
#ifdef GGML_BACKEND_DIR
  folders.emplace_back(GGML_BACKEND_DIR);  // An installed ggml's CMake package defines this.
#endif
  // Debian's packages use the first two, and llama.cpp's own `cmake --install` the last.
  for (const char* const place : {"ggml/backends0", "ggml", "../bin"}) {
    folders.push_back(base / place);
  }
  return folders;
}

/// 0 if the library cannot run here. One that is no variant has no score of its own, and gets 1.
int score_of(const fs::path& path) {
  void* const library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) return 0;
  const auto score = reinterpret_cast<int (*)()>(dlsym(library, "ggml_backend_score"));
  const int result = score != nullptr ? score() : 1;
  dlclose(library);
  return result;
}

}  // namespace

fs::path engine_folder() {
  Dl_info info{};
  dladdr(reinterpret_cast<const void*>(ggml_version()), &info);
  return fs::absolute(info.dli_fname != nullptr ? info.dli_fname : ".").parent_path();
}

std::vector<fs::path> backend_files(std::string_view name) {
  const std::string stem = "libggml-" + std::string(name);
  std::multimap<int, fs::path, std::greater<>> scored;
  for (const fs::path& folder : backend_folders()) {
    std::error_code ignored;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder, ignored)) {
      const fs::path& path = entry.path();
      const std::string found = path.stem().string();
      if (path.extension() != ".so" || (found != stem && !found.starts_with(stem + "-"))) continue;
      if (const int score = score_of(path); score > 0) scored.emplace(score, path);
    }
    if (!scored.empty()) break;
  }
  std::vector<fs::path> files;
  files.reserve(scored.size());
  for (const auto& [score, path] : scored) files.push_back(path);
  return files;
}

}  // namespace driftzip
