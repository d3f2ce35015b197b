#include "cli/output_names.hpp"

#include <algorithm>
#include <filesystem>

#include "driftzip/error.hpp"
#include "platform/output.hpp"

namespace driftzip::cli {
namespace fs = std::filesystem;
namespace {

std::string name_beside(const std::string& name, const Arguments& arguments) {
  const std::string_view suffix = archive_suffix(name, arguments);
  if (arguments.mode == Mode::kCompress) {
    if (suffix.empty() || arguments.force) return name + arguments.suffix;
    throw Error(ErrorCode::kIo,
                "already ends in " + arguments.suffix + ", skipped; use -d to restore it, or -f");
  }
  const std::string stem = name.substr(0, name.size() - suffix.size());
  if (suffix.empty() || stem.empty() || stem.ends_with('/')) {
    throw Error(ErrorCode::kIo, "does not end in " + arguments.suffix +
                                    ", skipped; name the output with -o, or use -c");
  }
  return stem == "-" ? "./-" : stem;
}

void make_folders(const fs::path& folder) {
  fs::path made;
  for (const fs::path& part : folder) make_folder(made /= part);
}

/// Repeats the folders of `source` under `root`, and returns the innermost.
fs::path mirror_folders(const fs::path& source, fs::path root) {
  if (std::ranges::count(source, fs::path("..")) > 0) {
    throw Error(ErrorCode::kIo,
                "has .. in its name, which would lead out of the output folder, skipped; name it "
                "from a folder above, or use --output-dir-flat");
  }
  fs::path original = source.root_path();
  for (const fs::path& part : source.relative_path()) {
    if (part != ".") make_folder(root /= part, original /= part);
  }
  return root;
}

}  // namespace

std::string_view archive_suffix(const std::string& name, const Arguments& arguments) {
  if (name.ends_with(arguments.suffix)) return arguments.suffix;
  return arguments.mode != Mode::kCompress && name.ends_with(kSuffix) ? kSuffix : "";
}

std::string prepare_output_name(const std::string& input_name, const Arguments& arguments) {
  const fs::path beside = name_beside(input_name, arguments);
  if (arguments.output_folder.empty()) return beside;
  const fs::path root = arguments.output_folder;
  make_folders(root);
  return (arguments.mirror ? mirror_folders(beside.parent_path(), root) : root) / beside.filename();
}

}  // namespace driftzip::cli
