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

/// The name of the variable that forbids downloads, or null if they are allowed.
const char* offline_variable();

struct HubToken {
  std::string secret;  ///< Empty if there is no token.
  std::string origin;  ///< The variable or the file that holds it, for messages.
};

/// $HF_TOKEN, or what `hf auth login` saved.
HubToken hub_token();

/// Whether a revision is a whole commit hash, and so cannot move as a branch or a tag can.
bool is_commit_hash(std::string_view revision);

/// The commit that the revision meant when Hugging Face's own tools last asked. If they never did,
/// the revision itself.
std::string commit_in_hub_cache(const HubFile& file);

/// The copy that Hugging Face's own tools downloaded, if there is one with the right hash.
std::optional<std::filesystem::path> find_in_hub_cache(const HubFile& file, const Options& options);

/// Whether Hugging Face's own tools have noted that the revision has no such file.
bool hub_cache_notes_absence(const HubFile& file);

std::string ascii_lower(std::string_view text);

}  // namespace driftzip
