#include "store/hub.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <sstream>

#include "base/utf8.hpp"
#include "driftzip/error.hpp"
#include "platform/environment.hpp"
#include "platform/files.hpp"
#include "store/sha256.hpp"

namespace driftzip {
namespace fs = std::filesystem;
namespace {

constexpr std::string_view kQuotedSlash = "%2F";

std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size()) {
    text.replace(at, from.size(), to);
  }
  return text;
}

/// Takes "@REVISION" out of a name. Between REPO and FILE it ends at the next slash, unless it is
/// one of the hub's own references such as refs/pr/1.
std::string take_revision(std::string& name) {
  const std::size_t at = name.find('@');
  if (at == std::string::npos) return "main";
  std::size_t end = name.size();
  if (std::ranges::count(name.substr(0, at), '/') == 1) {
    end = at;
    for (int slashes = name.substr(at).starts_with("@refs/") ? 3 : 1; slashes > 0; --slashes) {
      end = std::min(name.size(), name.find('/', end + 1));
    }
  }
  const std::string revision = name.substr(at + 1, end - at - 1);
  name.erase(at, end - at);
  return replaced(revision, kQuotedSlash, "/");
}

bool is_switched_on(const char* variable) {
  const std::string value = ascii_lower(environment(variable));
  return value == "1" || value == "true" || value == "yes" || value == "on";
}

/// Replaces $NAME and ${NAME} where that variable is set, as huggingface_hub does in its paths.
std::string with_variables_expanded(std::string text) {
  constexpr std::string_view kLetters =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_";
  for (std::size_t at = 0; (at = text.find('$', at)) != std::string::npos;) {
    const bool braced = text[at + 1] == '{';
    const std::size_t first = at + (braced ? 2 : 1);
    const std::size_t end = std::min(text.size(), text.find_first_not_of(kLetters, first));
    const std::string value = environment(text.substr(first, end - first).c_str());
    if (value.empty() || (braced && text[end] != '}')) {
      ++at;
    } else {
      text.replace(at, end + (braced ? 1 : 0) - at, value);
      at += value.size();
    }
  }
  return text;
}

fs::path path_in(const char* variable, const fs::path& otherwise) {
  std::string chosen = environment(variable);
  if (chosen == "~" || chosen.starts_with("~/")) chosen.replace(0, 1, environment("HOME"));
  return chosen.empty() ? otherwise : fs::path(with_variables_expanded(chosen));
}

fs::path hub_home() { return path_in("HF_HOME", user_cache_folder() / "huggingface"); }

fs::path hub_cache() {
  return path_in("HF_HUB_CACHE", path_in("HUGGINGFACE_HUB_CACHE", hub_home() / "hub"));
}

fs::path hub_cache_folder_of(const HubFile& file) {
  return hub_cache() / ("models--" + replaced(file.repository, "/", "--"));
}

/// The client stores a large file under its hash, and links to it from each snapshot.
bool is_sound_copy(const fs::path& path, const std::string& pinned, const Options& options) {
  std::error_code ignored;
  if (!fs::is_regular_file(path, ignored)) return false;
  const std::string expected =
      pinned.empty() ? fs::read_symlink(path, ignored).filename().string() : pinned;
  return !is_sha256(expected) || remembered_sha256(path, options) == expected;
}

}  // namespace

bool is_plain_path(const std::string& path) {
  constexpr std::string_view kAllowed =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-+/";
  const std::string enclosed = "/" + path + "/";
  return path.find_first_not_of(kAllowed) == std::string::npos &&
         enclosed.find("//") == std::string::npos && enclosed.find("/.") == std::string::npos;
}

HubFile parse_hub_name(const std::string& name) {
  std::string rest = name.substr(kHubPrefix.size());
  const std::string revision = take_revision(rest);
  if (rest.find('/') == std::string::npos || !is_plain_path(rest) || !is_plain_path(revision)) {
    throw Error(ErrorCode::kMissingModel, "cannot read the model name " + printable(name) +
                                              "; write hf:ORG/REPO[@REVISION][/FILE]");
  }
  const std::size_t split = rest.find('/', rest.find('/') + 1);
  return {rest.substr(0, split), split == std::string::npos ? "" : rest.substr(split + 1),
          revision};
}

std::string folder_of(const HubFile& file) {
  if (file.revision == "main") return file.repository;
  return file.repository + "@" + replaced(file.revision, "/", kQuotedSlash);
}

std::string url_of(const HubFile& file) {
  std::string endpoint = environment("HF_ENDPOINT");
  endpoint.erase(endpoint.find_last_not_of('/') + 1);
  return fmt::format("{}/{}/resolve/{}/{}", endpoint.empty() ? "https://huggingface.co" : endpoint,
                     file.repository, replaced(file.revision, "/", kQuotedSlash), file.name);
}

const char* offline_variable() {
  // As in huggingface_hub, the older name counts only if the newer one is not set.
  const char* const name =
      environment("HF_HUB_OFFLINE").empty() ? "TRANSFORMERS_OFFLINE" : "HF_HUB_OFFLINE";
  return is_switched_on(name) ? name : nullptr;
}

HubToken hub_token() {
  if (is_switched_on("HF_HUB_DISABLE_IMPLICIT_TOKEN")) return {};
  for (const char* const variable : {"HF_TOKEN", "HUGGING_FACE_HUB_TOKEN"}) {
    if (std::string token; std::istringstream(environment(variable)) >> token) {
      return {token, variable};
    }
  }
  const fs::path file = path_in("HF_TOKEN_PATH", hub_home() / "token");
  return {first_word_in(file), printable(file.string())};
}

bool is_commit_hash(std::string_view revision) {
  return (revision.size() == 40 || revision.size() == 64) &&
         revision.find_first_not_of("0123456789abcdef") == std::string::npos;
}

std::string commit_in_hub_cache(const HubFile& file) {
  const std::string commit = first_word_in(hub_cache_folder_of(file) / "refs" / file.revision);
  return is_plain_path(commit) ? commit : file.revision;
}

bool hub_cache_notes_absence(const HubFile& file) {
  std::error_code ignored;
  return fs::exists(hub_cache_folder_of(file) / ".no_exist" / commit_in_hub_cache(file) / file.name,
                    ignored);
}

std::optional<fs::path> find_in_hub_cache(const HubFile& file, const Options& options) {
  const fs::path folder = hub_cache_folder_of(file);
  if (file.sha256.empty()) {
    const fs::path path = folder / "snapshots" / commit_in_hub_cache(file) / file.name;
    return is_sound_copy(path, "", options) ? std::optional(path) : std::nullopt;
  }
  // With the hash known any snapshot will do, also under an old name without an owner ("gpt2").
  const std::string old_name = file.repository.substr(file.repository.find('/') + 1);
  for (const fs::path& model : {folder, hub_cache() / ("models--" + old_name)}) {
    std::error_code ignored;
    for (const auto& snapshot : fs::directory_iterator(model / "snapshots", ignored)) {
      const fs::path path = snapshot.path() / file.name;
      if (is_sound_copy(path, file.sha256, options)) return path;
    }
  }
  return std::nullopt;
}

std::string ascii_lower(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

}  // namespace driftzip
