#include <algorithm>
#include <filesystem>

#include "cli/commands.hpp"
#include "cli/compressed_files.hpp"
#include "cli/output_names.hpp"
#include "driftzip/resume.hpp"
#include "platform/input.hpp"

namespace driftzip::cli {
namespace fs = std::filesystem;
namespace {

/// Links are passed over, so the walk stays inside the folder and ends.
void walk(const fs::path& folder, const Arguments& arguments, Console& console,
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
      walk(entry.path(), arguments, console, names);
    } else if (!fs::is_regular_file(status)) {
      console.warn(name, "is not a regular file, skipped");
    } else if (arguments.resume && name.ends_with(arguments.suffix + std::string(kPartialSuffix))) {
      continue;
    } else if (archive_suffix(name, arguments).empty() == (arguments.mode == Mode::kCompress)) {
      names.push_back(name);
    }
  }
}

/// A list saved on Windows has CRLF line ends, and perhaps a byte-order mark.
std::string without_windows_marks(std::string name, bool first) {
  std::error_code ignored;
  if (fs::exists(fs::symlink_status(name, ignored))) return name;
  if (name.ends_with('\r')) name.pop_back();
  if (first && name.starts_with("\xEF\xBB\xBF")) name.erase(0, 3);
  return name;
}

void read_list(const NameList& list, std::vector<std::string>& names) {
  const std::string text = Input(list.file, false).read_all();
  if (list.separator != '\0' && text.find('\0') != std::string::npos) {
    throw Error(ErrorCode::kIo, "holds a zero byte, which no name can; use --files0");
  }
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find(list.separator, start), text.size());
    std::string name = text.substr(start, end - start);
    if (list.separator == '\n') name = without_windows_marks(name, start == 0);
    // A list holds only files, so a dash there is not standard input.
    if (!name.empty()) names.push_back(name == "-" ? "./-" : name);
    start = end + 1;
  }
}

/// As in gzip, an archive may be named without its suffix, if no file has the shorter name.
std::string with_implied_suffix(const std::string& name, const Arguments& arguments) {
  std::error_code ignored;
  if (arguments.mode == Mode::kCompress || name.empty() || name.ends_with('/') ||
      !archive_suffix(name, arguments).empty() || fs::exists(fs::symlink_status(name, ignored))) {
    return name;
  }
  return fs::exists(name + arguments.suffix, ignored) ? name + arguments.suffix : name;
}

}  // namespace

std::vector<std::string> input_names(const Arguments& arguments, Console& console) {
  std::vector<std::string> given = arguments.files;
  if (given.empty() && arguments.name_lists.empty()) given.emplace_back("-");
  bool stdin_spent = arguments.prime_file == "-";
  for (const NameList& list : arguments.name_lists) {
    attempt(console, shown_name(list.file), [&] { read_list(list, given); });
    stdin_spent |= list.file == "-";
  }
  std::vector<std::string> names;
  for (const std::string& name : given) {
    std::error_code ignored;
    if (name == "-" && stdin_spent) {
      console.error(shown_name(name),
                    "was already read, as the priming text or a list; name a file");
    } else if (name == "-") {
      names.push_back(name);
    } else if (arguments.recursive && fs::is_directory(name, ignored)) {
      walk(name, arguments, console, names);
    } else {
      names.push_back(with_implied_suffix(name, arguments));
    }
  }
  if (arguments.exclude_compressed && arguments.mode == Mode::kCompress) {
    std::erase_if(names, [&](const std::string& name) {
      if (!has_compressed_suffix(name)) return false;
      console.detail(name, "skipped, as its name says that it is compressed already");
      return true;
    });
  }
  return names;
}

}  // namespace driftzip::cli
