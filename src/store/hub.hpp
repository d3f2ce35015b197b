// Names on the Hugging Face Hub, and the settings and cache of its own client on this machine.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "driftzip/options.hpp"

namespace driftzip {

inline constexpr std::string_view kHubPrefix = "hf:";

struct HubFile {
  std::string repository;
  std::string name;  ///< Empty for the whole repository.
  std::string revision = "main";
  std::string sha256;  ///< Empty if it is not known beforehand.
};

/// Names become parts of paths and of URLs, so only plain components are allowed.
bool is_plain_path(const std::string& path);

/// Reads "hf:ORG/REPO" or "hf:ORG/REPO/FILE", with "@REVISION" after REPO or FILE if wanted.
/// Throws kMissingModel.
HubFile parse_hub_name(const std::string& name);

/// "ORG/REPO", and "@REVISION" unless that is main. It is safe as a relative path.
std::string folder_of(const HubFile& file);

std::string url_of(const HubFile& file);

bool hub_is_offline();

/// $HF_TOKEN, or what `hf auth login` saved, or "".
std::string hub_token();

/// The copy that Hugging Face's own tools downloaded, if there is one with the right hash.
std::optional<std::filesystem::path> find_in_hub_cache(const HubFile& file, const Options& options);

std::string ascii_lower(std::string_view text);

}  // namespace driftzip
