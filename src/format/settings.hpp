#pragma once

#include <cstdint>
#include <optional>

#include "base/bits.hpp"
#include "coders/coder.hpp"
#include "format/reader.hpp"
#include "format/versions.hpp"

namespace driftzip {

inline constexpr int kMinWindow = 16;
inline constexpr int kMaxWindow = 1 << 20;
/// The usual window is longer for a block of up to this many bytes.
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
  int window = 1024;  ///< Tokens that the model sees at most.
  int overlap = 2;    ///< Sixteenths of a window that the next one reads again.
  bool native_weights = false;
  std::optional<std::uint32_t> prime;  ///< The checksum of the priming text.
  CoderSpec coder;
  bool independent = false;           ///< Version 1 only. No model block remembers those before it.
  Framing framing = Framing::kUnset;  ///< Unlike the rest, set in blocks of every kind.

  [[nodiscard]] const FormatRules& rules() const { return rules_of(framing); }
  /// The tokens of earlier text that open the lanes of a group's later blocks.
  [[nodiscard]] std::optional<std::size_t> lead_in() const {
    if (!rules().has_lead_in) return std::nullopt;
    return window * overlap / 16;
  }

  bool operator==(const Settings&) const = default;
};

/// The nearest margin, no smaller, that a frame can hold: one of four significant digits.
double storable_margin(double margin);

/// The window that a header need not spell out, for a preset whose group's first model block has
/// `size` bytes.
int usual_window(int preset, std::uint32_t size);

/// Version 1 lays its settings out otherwise: see legacy/version_1_header.hpp.
/// `size` is that of the block that carries the settings. The margin must be storable.
void write_settings(const Settings& settings, std::uint32_t size, BitWriter& out);

struct ReadSettings {
  Settings settings;
  bool in_range = true;
  bool too_new = false;  ///< They name a coder or hold fields that only a later release knows.

  /// Whether every field is within the limits of the format.
  [[nodiscard]] bool valid() const;
};

ReadSettings read_settings(Framing framing, std::uint32_t size, Reader& in);

}  // namespace driftzip
