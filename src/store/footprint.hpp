// What a model takes of memory, known without loading it, so that a refusal can come at once.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>

namespace driftzip {

class GgufFile;

struct Footprint {
  std::uint64_t parameters = 0;
  std::uint64_t file_bytes = 0;
  std::uint64_t cache_values_per_token = 0;  ///< Keys and values, over all layers.
  std::uint64_t vocabulary = 0;
  /// It is known to suit driftzip's own forward pass, which needs no copy of the weights as floats.
  bool suits_own_pass = false;
};

/// The values that the KV cache holds for each token, over all layers. Of a split model, give the
/// first part.
std::uint64_t cache_values_per_token(const GgufFile& file);

/// Nullopt for a number that is no preset's. It needs no download.
std::optional<Footprint> footprint_of_preset(int number);

/// From the headers of a GGUF model's files. Nullopt if there are none or they cannot be read:
/// loading the model then says why.
std::optional<Footprint> footprint_of_files(std::span<const std::filesystem::path> files);

}  // namespace driftzip
