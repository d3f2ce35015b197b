#include "store/suggestion.hpp"

#include <algorithm>
#include <filesystem>
#include <numeric>
#include <utility>
#include <vector>

#include "store/hub.hpp"
#include "store/presets.hpp"

namespace driftzip {
namespace {

std::string letters_and_digits(std::string_view name) {
  std::string kept = ascii_lower(name);
  std::erase_if(kept, [](char c) { return (c < 'a' || c > 'z') && (c < '0' || c > '9'); });
  return kept;
}

/// The fewest insertions, deletions and replacements that turn one text into the other.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t i = 1; i < row.size(); ++i) {
      const std::size_t replaced = diagonal + (letter == b[i - 1] ? 0 : 1);
      diagonal = std::exchange(row[i], std::min({replaced, row[i] + 1, row[i - 1] + 1}));
    }
  }
  return row.back();
}

/// A preset whose name is a slip or two away, or else one whose name holds this one.
std::string nearest_preset(const std::string& name) {
  const std::string typed = letters_and_digits(name);
  if (typed.size() < 3) return "";
  std::size_t least = typed.size() < 6 ? 2 : 3;
  std::string_view nearest;
  std::string_view holder;
  for (const Preset& preset : presets()) {
    const std::string known = letters_and_digits(preset.name);
    if (const std::size_t distance = edit_distance(typed, known); distance < least) {
      least = distance;
      nearest = preset.name;
    }
    if (holder.empty() && known.find(typed) != std::string::npos) holder = preset.name;
  }
  return std::string(nearest.empty() ? holder : nearest);
}

/// Reads "ORG/REPO[/FILE]", or a page's address such as ".../ORG/REPO/blob/REVISION/FILE".
std::string hub_name(std::string name) {
  constexpr std::string_view kHost = "huggingface.co/";
  if (const std::size_t host = name.find(kHost); host != std::string::npos) {
    name = name.substr(host + kHost.size());
    name.erase(std::min(name.find('?'), name.find_last_not_of('/') + 1));
    for (const std::string_view view : {"/blob/", "/resolve/", "/tree/"}) {
      const std::size_t at = name.find(view);
      if (at == std::string::npos) continue;
      const bool main = (name + "/").substr(at + view.size()).starts_with("main/");
      name.replace(at, view.size() + (main ? 4 : 0), main ? "" : "@");
    }
  } else {
    // A path that starts in a folder that is here, or names a file right inside one, is local.
    std::error_code ignored;
    if (std::filesystem::exists(name.substr(0, name.find('/')), ignored) ||
        (name.ends_with(".gguf") && std::ranges::count(name, '/') == 1)) {
      return "";
    }
  }
  std::string plain = name;
  std::erase(plain, '@');
  const bool fits = name.find('/') != std::string::npos && is_plain_path(plain);
  return fits ? std::string(kHubPrefix) + name : "";
}

}  // namespace

std::string suggest_model(const std::string& name) {
  return name.find('/') == std::string::npos ? nearest_preset(name) : hub_name(name);
}

}  // namespace driftzip
