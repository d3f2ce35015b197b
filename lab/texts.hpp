#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace driftzip::lab {

struct Text {
  std::string name;
  std::string bytes;
};

/// A file, or the files of a folder in order of name, cut to `most_bytes`. Empty ones are left
/// out. Throws if none remains.
std::vector<Text> read_texts(const std::filesystem::path& path, std::size_t most_bytes = SIZE_MAX);

}  // namespace driftzip::lab
