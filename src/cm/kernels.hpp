// The context model's vector loops. All arithmetic wraps at 32 bits, so neither the width of the
// vectors nor the order of a sum can change a result.
#pragma once

#include <cstddef>
#include <cstdint>

namespace driftzip::cm {

/// Inputs and weights come in whole multiples of this many.
inline constexpr std::size_t kVector = 16;
/// A mixer's weight of 1.
inline constexpr std::int32_t kUnitWeight = 1 << 22;

struct Kernels {
  /// For each of `count` sets of weights, the sum of `inputs[i] * (weights[i] >> 8)`, shifted
  /// right by 14.
  void (*dot)(const std::int32_t* inputs, std::size_t size, std::int32_t* const* sets,
              std::size_t count, std::int32_t* sums);
  /// Adds `(inputs[i] * steps[k] + 2048) >> 12` to weight i of set k.
  void (*train)(const std::int32_t* inputs, std::size_t size, std::int32_t* const* sets,
                std::size_t count, const std::int32_t* steps);
  /// Sets bit i of `answers`, lowest first, to whether `(bytes[i] & mask) == value`. `size` is a
  /// multiple of 64, and `answers` has 8 bytes to spare.
  void (*ask)(const std::uint8_t* bytes, std::size_t size, std::uint8_t mask, std::uint8_t value,
              std::uint8_t* answers);
};

/// The kernels for the best instruction set that this CPU has.
Kernels best_kernels();

}  // namespace driftzip::cm
