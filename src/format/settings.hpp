#pragma once

#include <cstdint>
#include <optional>

#include "base/bits.hpp"
#include "coders/coder.hpp"
#include "format/framing.hpp"
#include "format/reader.hpp"

namespace driftzip {

/// In version 1, every preset has this window, and the encoder never chose a longer one.
inline constexpr int kPresetWindow = 1024;
inline constexpr int kMinWindow = 16;
inline constexpr int kMaxWindow = 1 << 20;
/// Version 2's usual window is longer for a block of up to this many bytes.
inline constexpr std::uint32_t kShortBlockBytes = 1U << 15;
inline constexpr int kMaxOverlap = 12;
inline constexpr std::size_t kMaxLanes = 64;

struct ModelId {
  int preset = 0;                 ///< From 1. 0 for any other model.
  std::uint64_t fingerprint = 0;  ///< Of any other model: the first 48 bits of its SHA-256.

  bool operator==(const ModelId&) const = default;
};

/// What all the model blocks of a group share. The first of them carries it.
struct Settings {
  ModelId model;
  int window = kPresetWindow;  ///< Tokens that the model sees at most.
  int overlap = 2;             ///< Sixteenths of a window that the next one reads again.
  bool native_weights = false;
  std::optional<std::uint32_t> prime;  ///< The checksum of the priming text.
  CoderSpec coder;
  bool independent = false;  ///< Version 1 only. No model block remembers those before it.
  Framing framing = Framing::kFrameV1;  ///< Unlike the rest, set in blocks of every kind.

  bool operator==(const Settings&) const = default;
};

/// The nearest margin, no smaller, that a frame can hold: one of four significant digits.
double storable_margin(double margin);

/// The window that version 2 need not spell out, for a preset whose group's first model block has
/// `size` bytes.
int usual_window(int preset, std::uint32_t size);

/// `size` is that of the block that carries the settings. The margin must be storable.
void write_settings(const Settings& settings, std::uint32_t size, BitWriter& out);

struct ReadSettings {
  Settings settings;
  bool in_range = true;
  bool too_new = false;  ///< They name a coder or hold fields that only a later release knows.
};

ReadSettings read_settings(Framing framing, std::uint32_t size, Reader& in);

}  // namespace driftzip
