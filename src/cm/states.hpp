// Each source of evidence sums up what it knows in a small number, its *state*. One table maps the
// states of all sources to probabilities, which start from priors and then adapt.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "cm/contexts.hpp"
#include "cm/logistic.hpp"

namespace driftzip::cm {

/// Where each source's states begin in the table.
namespace state {

// Those that judge a whole byte come first.
inline constexpr std::uint32_t kGate = 0;
inline constexpr std::uint32_t kFavourite = kGate + 1024;
inline constexpr std::uint32_t kSections = kFavourite + 960;

// Then a section follows for each of three kinds of question.
inline constexpr std::uint32_t kSpelling = 0;
inline constexpr std::uint32_t kSupport = kSpelling + 4 * 256;
inline constexpr std::uint32_t kConfidence = kSupport + 256;
inline constexpr std::uint32_t kHint = kConfidence + 192;
inline constexpr std::uint32_t kPerHint = 2 * kTrusts + 1;
inline constexpr std::uint32_t kSlot = kHint + kHints * kPerHint;
inline constexpr std::uint32_t kByCounts = 10 * 10 * 2;
inline constexpr std::uint32_t kPerSlot = kByCounts + 8 * 8 * 2;
inline constexpr std::uint32_t kPerSection = kSlot + kSlotContexts.size() * kPerSlot;

inline constexpr std::uint32_t kCount = kSections + 3 * kPerSection;

}  // namespace state

class StateMap {
 public:
  /// `priors` holds a logit for each state, in units of 1/8.
  explicit StateMap(std::span<const std::int8_t> priors) : entries_(priors.size()) {
    for (std::size_t i = 0; i < priors.size(); ++i) entries_[i] = squash(32 * priors[i]) << 8;
  }

  [[nodiscard]] int probability(std::uint32_t state) const { return entries_[state] >> 8; }

  /// Moves the probability by 2^-`shift` of its way to the answer.
  void learn(std::uint32_t state, bool yes, int shift) {
    entries_[state] += ((yes ? (1 << 24) - 1 : 0) - entries_[state]) >> shift;
  }

 private:
  std::vector<std::int32_t> entries_;  ///< In units of 2^-24.
};

}  // namespace driftzip::cm
