// The ways in which files store weights. Presets pin the hashes of converted files, so all of this
// gives the same bits on every CPU and compiler, and none of it comes from the engine.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace driftzip {

/// By ggml's numbers.
enum class WeightType : std::uint32_t { kF32 = 0, kF16 = 1, kQ8 = 8 };

/// Q8_0 stores so many weights as one F16 scale and a signed byte each.
inline constexpr std::size_t kQ8Block = 32;

/// The nearest F16; in a tie, the even one.
std::uint16_t to_f16(float value);
float from_f16(std::uint16_t bits);
float from_bf16(std::uint16_t bits);

std::size_t encoded_size(WeightType type, std::size_t count);

/// Fills `out`, which has the encoded size. Returns false if a value is NaN or too large for the
/// type.
[[nodiscard]] bool encode_weights(std::span<const float> values, WeightType type,
                                  std::span<char> out);

}  // namespace driftzip
