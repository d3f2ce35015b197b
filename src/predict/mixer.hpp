// Mixes additions into the model's row, each scaled by a gain that the encoder chooses and stores.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "base/row.hpp"
#include "coders/side_stream.hpp"

namespace driftzip {

/// What earlier text adds to one token's probability. The encoder holds millions, so it is packed.
struct Addition {
  Token token : 24 = 0;
  std::uint32_t group : 8 = 0;  ///< Which gain scales it.
  float amount = 0;
};

/// How strongly each group of additions counts in one segment. The encoder chooses them.
struct Gains {
  static constexpr std::size_t kGroups = 5;
  static constexpr int kGradeBits = 3;
  static constexpr std::array<float, 1 << kGradeBits> kValues = {0, 0.125F, 0.25F, 0.5F,
                                                                 1, 2,      4,     12};

  std::array<std::uint8_t, kGroups> grades = {4, 4, 4, 4, 4};

  static constexpr Gains off() { return {{}}; }
  bool operator==(const Gains&) const = default;
};

/// Each segment's gains are written as changes to those before.
void write_gains(const Gains& gains, const Gains& previous, SideWriter& side);
Gains read_gains(const Gains& previous, SideReader& side);

/// Adds to the row, and scales it to sum to 1 again.
void mix(std::span<const Addition> additions, const Gains& gains, std::span<float> row);

/// All that the choice of gains needs to know of one token.
struct MixSample {
  MixSample() = default;
  MixSample(std::span<const Addition> additions, Row row, Token token);

  float probability = 1;
  std::array<float, Gains::kGroups> added_to_token{};
  std::array<float, Gains::kGroups> added_to_all{};
};

/// The bits that the samples cost under these gains.
double mixed_cost(std::span<const MixSample> samples, const Gains& gains);

/// The gains that make the samples and the change from `previous` cheapest together.
Gains fit_gains(std::span<const MixSample> samples, const Gains& previous);

}  // namespace driftzip
