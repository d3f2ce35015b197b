#include <algorithm>
#include <filesystem>

#include "cli/commands.hpp"

namespace driftzip::cli {
namespace fs = std::filesystem;
namespace {

/// Links are passed over, so the walk stays inside the folder and ends.
void walk(const fs::path& folder, bool archives, Console& console,
          std::vector<std::string>& names) {
  std::error_code error;
  std::vector<fs::directory_entry> entries;
  for (fs::directory_iterator at(folder, error); !error && at != fs::end(at); at.increment(error)) {
    entries.push_back(*at);
  }
  if (error) console.error(folder.string(), "cannot read the directory: " + error.message());
  std::ranges::sort(entries);
  for (const fs::directory_entry& entry : entries) {
    const std::string name = entry.path().string();
    const fs::file_status status = entry.symlink_status(error);
    if (fs::is_directory(status)) {
      walk(entry.path(), archives, console, names);
    } else if (!fs::is_regular_file(status)) {
      console.warn(name, "is not a regular file, skipped");
    } else if (name.ends_with(kSuffix) == archives) {
      names.push_back(name);
    }
  }
}

}  // namespace

std::vector<std::string> input_names(const Arguments& arguments, Console& console) {
  if (arguments.files.empty()) return {"-"};
  std::vector<std::string> names;
  for (const std::string& name : arguments.files) {
    std::error_code ignored;
    if (arguments.recursive && name != "-" && fs::is_directory(name, ignored)) {
      walk(name, arguments.mode != Mode::kCompress, console, names);
    } else {
      names.push_back(name);
    }
  }
  return names;
}

}  // namespace driftzip::cli
