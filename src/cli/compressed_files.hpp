// Recognises files that another program has compressed.
#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

namespace driftzip::cli {

/// By its name alone, as zstd's --exclude-compressed goes.
bool has_compressed_suffix(std::string_view name);

struct CompressedKind {
  std::string_view magic;
  std::string_view name;    ///< Such as "a gzip file".
  std::string_view remedy;  ///< How to get at the text in it. Empty if it holds none.
};

inline constexpr std::size_t kLongestMagic = 8;

/// By a file's first bytes.
std::optional<CompressedKind> compressed_kind_of(std::string_view head);

}  // namespace driftzip::cli
