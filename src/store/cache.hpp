// Files in driftzip's cache, each of which is checked against its hash before it is used.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

#include "driftzip/options.hpp"

namespace driftzip {

/// $DRIFTZIP_CACHE, or "driftzip" in the user's cache folder.
std::filesystem::path cache_folder();

/// Writes a file under the temporary name that it is given, and returns its SHA-256.
using FileMaker = std::function<std::string(const std::filesystem::path&)>;

/// Makes `path` hold a sound file: one with the `pinned` hash or, if that is empty, with the hash
/// that was recorded when it was made. Any other file is replaced, but only once `make` has
/// succeeded. A second process waits for the first and uses its file.
void ensure_cached(const std::filesystem::path& path, std::string_view pinned,
                   const Options& options, const FileMaker& make);

/// The hash on record for a file. If there is none, the hash that it has now goes on record.
std::string recorded_or_present_sha256(const std::filesystem::path& path, const Options& options);

/// The commit on the hub that a cached file came from. Empty if the file is absent, or if it was
/// fetched by an older driftzip or from a server that names no commits.
std::string recorded_commit(const std::filesystem::path& path);
void record_commit(const std::filesystem::path& path, const std::string& commit);

/// Whether a file in the cache is a lock, a record or a leftover, and so no model.
bool is_bookkeeping(const std::filesystem::path& path);

/// Hands a line to `options.warning`, if that is set.
void warn(const Options& options, std::string_view line);

}  // namespace driftzip
