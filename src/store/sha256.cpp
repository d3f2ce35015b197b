#include "store/sha256.hpp"

#include <fmt/core.h>

#include <fstream>

#include "base/cancellation.hpp"
#include "platform/files.hpp"
#include "platform/pieces.hpp"
#include "store/cache.hpp"
#include "store/hasher.hpp"

namespace driftzip {
namespace fs = std::filesystem;
namespace {

std::string in_hexadecimal(const Hasher::Digest& digest) {
  std::string hex;
  for (const unsigned byte : digest) hex += fmt::format("{:02x}", byte);
  return hex;
}

fs::path note_for(const FileStamp& stamp) { return cache_folder() / "hashes" / stamp.name; }

/// The note only saves time, so a cache that cannot be written is no error.
void write_note(const FileStamp& stamp, const std::string& sha256) {
  std::error_code ignored;
  fs::create_directories(note_for(stamp).parent_path(), ignored);
  std::ofstream(note_for(stamp)) << sha256 << '\n';
}

}  // namespace

bool is_sha256(std::string_view text) {
  return text.size() == 64 && text.find_first_not_of("0123456789abcdef") == std::string::npos;
}

std::string sha256_of(std::string_view bytes) {
  Hasher hasher;
  hasher.add(bytes);
  return in_hexadecimal(hasher.finish());
}

std::string sha256_of_file(const fs::path& path, const Options& options) {
  Hasher hasher;
  for_each_piece(file_reader(path), [&](std::string_view piece) {
    check_cancelled(options);
    hasher.add(piece);
  });
  return in_hexadecimal(hasher.finish());
}

std::string remembered_sha256(const fs::path& path, const Options& options) {
  const FileStamp stamp = stamp_of(path);
  std::string sha256 = first_word_in(note_for(stamp));
  if (is_sha256(sha256)) return sha256;
  sha256 = sha256_of_file(path, options);
  if (stamp.settled) write_note(stamp, sha256);
  return sha256;
}

void remember_sha256(const fs::path& path, const std::string& sha256) {
  write_note(stamp_of(path), sha256);
}

std::string sha256_of_parts(std::span<const fs::path> parts, const Options& options) {
  if (parts.size() == 1) return remembered_sha256(parts[0], options);
  std::string lines;
  for (const fs::path& part : parts) lines += remembered_sha256(part, options) + "\n";
  return sha256_of(lines);
}

}  // namespace driftzip
