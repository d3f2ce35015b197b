#include "texts.hpp"

#include <algorithm>
#include <stdexcept>

#include "platform/files.hpp"

namespace driftzip::lab {
namespace fs = std::filesystem;

std::vector<Text> read_texts(const fs::path& path, std::size_t most_bytes) {
  std::vector<fs::path> files = {path};
  if (fs::is_directory(path)) files.assign(fs::directory_iterator(path), {});
  std::ranges::sort(files);
  std::vector<Text> texts;
  for (const fs::path& file : files) {
    if (!fs::is_regular_file(file) || fs::is_empty(file)) continue;
    texts.push_back({file.filename(), std::string(MappedFile(file).bytes().substr(0, most_bytes))});
  }
  if (texts.empty()) {
    throw std::runtime_error("found no text in " + path.string() + "; give a folder of text files");
  }
  return texts;
}

}  // namespace driftzip::lab
