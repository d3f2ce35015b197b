// The context model's vector loops. All arithmetic wraps at 32 bits, so neither the width of the
// vectors nor the order of a sum can change a result.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "cm/analysis.hpp"
#include "cm/slots.hpp"

namespace driftzip::cm {

/// Inputs and weights come in whole multiples of this many.
inline constexpr std::size_t kVector = 16;
/// A mixer's weight of 1.
inline constexpr std::int32_t kUnitWeight = 1 << 22;

/// The ranks that the byte can still have.
struct Possible {
  int begin = 0;
  int end = 256;
  int ruled_out = -1;

  [[nodiscard]] bool has(int rank) const {
    return static_cast<bool>(int{rank >= begin} & int{rank < end} & int{rank != ruled_out});
  }
};

struct Kernels {
  /// For each of `count` sets of weights, the sum of `inputs[i] * (weights[i] >> 8)`, shifted
  /// right by 14.
  void (*dot)(const std::int32_t* inputs, std::size_t size, std::int32_t* const* sets,
              std::size_t count, std::int32_t* sums);
  /// Adds `(inputs[i] * steps[k] + 2048) >> 12` to weight i of set k.
  void (*train)(const std::int32_t* inputs, std::size_t size, std::int32_t* const* sets,
                std::size_t count, const std::int32_t* steps);
  /// Fills in what each witness says to the question.
  void (*poll)(std::span<Witness> witnesses, const Question& question, const Possible& possible);
};

/// The kernels for the best instruction set that this CPU has.
Kernels best_kernels();

}  // namespace driftzip::cm
