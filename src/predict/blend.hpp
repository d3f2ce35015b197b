#pragma once

#include "predict/biases.hpp"
#include "predict/mixer.hpp"

namespace driftzip {

/// All that the encoder chooses for one segment, which in version 1 is a window. Biases apply
/// first, then the additions.
struct Blend {
  Biases biases;
  Gains gains;

  static Blend off() { return {.gains = Gains::off()}; }
  bool operator==(const Blend&) const = default;
};

/// Each segment's blend is written as changes to the one coded before.
inline void write_blend(const Blend& blend, const Blend& before, std::size_t vocabulary,
                        SideWriter& side) {
  write_biases(blend.biases, before.biases, vocabulary, side);
  write_gains(blend.gains, before.gains, side);
}

inline Blend read_blend(const Blend& before, std::size_t vocabulary, SideReader& side) {
  return {read_biases(before.biases, vocabulary, side), read_gains(before.gains, side)};
}

}  // namespace driftzip
