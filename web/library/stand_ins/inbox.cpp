#include "inbox.hpp"

#include <utility>

#include "platform/files.hpp"
#include "store/download.hpp"
#include "store/sha256.hpp"

namespace driftzip {
namespace {

std::optional<std::string> missed;

}  // namespace

std::filesystem::path web::inbox_path(const std::string& sha256) { return "/inbox/" + sha256; }

std::optional<std::string> web::take_missed_url() { return std::exchange(missed, std::nullopt); }

// The page fetches only presets, which name their commits.
std::string ask_for_commit(const HubFile& file) { return file.revision; }

Downloaded download(const HubFile& file, const std::filesystem::path& path,
                    const Options& options) {
  const std::filesystem::path arrived = web::inbox_path(file.sha256);
  if (!std::filesystem::is_regular_file(arrived)) {
    missed = url_of(file);
    throw Error(ErrorCode::kMissingModel, "the model is not here; pick it from your disk");
  }
  if (sha256_of_file(arrived, options) != file.sha256) {
    std::filesystem::remove(arrived);
    throw Error(ErrorCode::kMissingModel,
                "cannot download the model from " + url_of(file) +
                    ": what arrived is corrupt (its SHA-256 is wrong); check the network and try "
                    "again, or pick the model from your disk");
  }
  rename_file(arrived, path);
  return {file.sha256, file.revision};
}

}  // namespace driftzip
