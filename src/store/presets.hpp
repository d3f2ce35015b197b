#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "store/hub.hpp"

namespace driftzip {

/// A model that driftzip can fetch by name. Archives hold its number, so a number is never reused
/// and its weights never change.
struct Preset {
  int number;
  std::string_view name;
  std::string_view licence;
  std::uint64_t download_bytes;
  /// Of the GGUF file, so that a copy given by its path still counts as the preset.
  std::string_view gguf_sha256;
  /// One GGUF file, or the files of a checkpoint to convert.
  std::vector<HubFile> files;
};

std::span<const Preset> presets();

/// Null if there is none.
const Preset* find_preset(std::string_view name);
const Preset* find_preset(int number);

}  // namespace driftzip
