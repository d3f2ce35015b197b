#include "store/cache.hpp"

#include <fmt/core.h>

#include <fstream>

#include "base/utf8.hpp"
#include "driftzip/error.hpp"
#include "platform/environment.hpp"
#include "platform/file_lock.hpp"
#include "platform/files.hpp"
#include "store/sha256.hpp"

namespace driftzip {
namespace fs = std::filesystem;
namespace {

fs::path record_of(const fs::path& path) { return path.string() + ".sha256"; }

enum class State { kAbsent, kSound, kDamaged };

/// A file with no hash to go by counts as absent, and is made again.
State state_of(const fs::path& path, std::string_view pinned, const Options& options) {
  const std::string expected =
      pinned.empty() ? first_word_in(record_of(path)) : std::string(pinned);
  if (std::error_code ignored; expected.empty() || !fs::exists(path, ignored)) {
    return State::kAbsent;
  }
  return remembered_sha256(path, options) == expected ? State::kSound : State::kDamaged;
}

void replace(const fs::path& path, std::string_view pinned, const FileMaker& make) {
  std::string sha256;
  write_atomically(path, [&](const fs::path& partial) {
    sha256 = make(partial);
    if (pinned.empty()) {
      NewFile record(record_of(path));
      record.write(sha256 + "\n");
      record.close();
    } else if (sha256 != pinned) {
      throw Error(ErrorCode::kEngine,
                  fmt::format("the model {} came out with the SHA-256 {}, not {}; try again, and "
                              "report it if it recurs",
                              printable(path.string()), sha256, pinned));
    }
  });
  remember_sha256(path, sha256);
}

}  // namespace

fs::path cache_folder() {
  const std::string chosen = environment("DRIFTZIP_CACHE");
  return chosen.empty() ? user_cache_folder() / "driftzip" : fs::path(chosen);
}

void ensure_cached(const fs::path& path, std::string_view pinned, const Options& options,
                   const FileMaker& make) {
  State state = state_of(path, pinned, options);
  if (state == State::kSound) return;
  const auto damage = [&] {
    return "the cached model " + printable(path.string()) + " is damaged (its SHA-256 is wrong)";
  };
  try {
    const FileLock lock(path, options);
    state = state_of(path, pinned, options);
    if (state != State::kSound) replace(path, pinned, make);
  } catch (const Error& error) {
    if (state != State::kDamaged || error.code() == ErrorCode::kCancelled) throw;
    throw Error(error.code(), damage() + ", and cannot be replaced: " + error.what());
  }
  if (state == State::kDamaged) warn(options, damage() + ", and was replaced");
}

std::string recorded_or_present_sha256(const fs::path& path, const Options& options) {
  std::string sha256 = first_word_in(record_of(path));
  if (sha256.empty()) {
    sha256 = remembered_sha256(path, options);
    std::ofstream(record_of(path)) << sha256 << '\n';
  }
  return sha256;
}

std::string recorded_commit(const fs::path& path) {
  return is_file(path) ? first_word_in(path.string() + ".commit") : "";
}

void record_commit(const fs::path& path, const std::string& commit) {
  NewFile record(path.string() + ".commit");
  record.write(commit + "\n");
  record.close();
}

bool is_bookkeeping(const fs::path& path) {
  const fs::path extension = path.extension();
  return extension == ".lock" || extension == ".partial" || extension == ".sha256" ||
         extension == ".commit";
}

void warn(const Options& options, std::string_view line) {
  if (options.warning) options.warning(line);
}

}  // namespace driftzip
