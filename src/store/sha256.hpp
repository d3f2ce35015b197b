// The hashes that identify models. All are SHA-256, in lower-case hexadecimal.
#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <string_view>

#include "driftzip/options.hpp"

namespace driftzip {

bool is_sha256(std::string_view text);

std::string sha256_of(std::string_view bytes);
std::string sha256_of_file(const std::filesystem::path& path, const Options& options);

/// A file's hash, remembered for as long as its inode, size and time of change stay as they are.
std::string remembered_sha256(const std::filesystem::path& path, const Options& options);

/// Spares `remembered_sha256` the reading of a file that the caller has just made.
void remember_sha256(const std::filesystem::path& path, const std::string& sha256);

/// Of one file, its hash. Of several, the hash of their hashes, each on a line.
std::string sha256_of_parts(std::span<const std::filesystem::path> parts, const Options& options);

}  // namespace driftzip
