// A compiler may fuse a product and a sum into one operation with other rounding, and libm differs
// between systems. So this file works on bits where it can, and elsewhere adds to no product and
// calls no function that rounds.
#include "store/convert/number_formats.hpp"

#include <algorithm>
#include <bit>
#include <cassert>
#include <cmath>
#include <cstring>

namespace driftzip {
namespace {

constexpr std::uint32_t kF32Infinity = 0x7F80'0000;
constexpr std::uint16_t kF16Infinity = 0x7C00;
/// F32 has 13 more bits of fraction than F16, and an exponent bias that is greater by 112.
constexpr int kExtraFractionBits = 13;
constexpr int kExtraBias = 112;
constexpr float kQ8Largest = 127;

/// Orders values by size, with infinity and NaN above all others.
std::uint32_t magnitude_bits(float value) {
  return std::bit_cast<std::uint32_t>(value) & 0x7FFF'FFFF;
}

bool is_finite_f16(std::uint16_t bits) { return (bits & kF16Infinity) != kF16Infinity; }

std::uint32_t shift_to_nearest_even(std::uint32_t value, int shift) {
  const std::uint32_t odd = (value >> shift) & 1;
  return (value + (1U << (shift - 1)) - 1 + odd) >> shift;
}

bool encode_q8_block(std::span<const float, kQ8Block> values, char* out) {
  std::uint32_t largest = 0;
  for (const float value : values) largest = std::max(largest, magnitude_bits(value));
  const std::uint16_t scale_bits = to_f16(std::bit_cast<float>(largest) / kQ8Largest);
  if (!is_finite_f16(scale_bits)) return false;
  std::memcpy(out, &scale_bits, sizeof scale_bits);
  // Dividing by the scale as it is stored leaves less error than dividing by the exact one.
  const float scale = scale_bits == 0 ? 1 : from_f16(scale_bits);
  for (std::size_t i = 0; i < kQ8Block; ++i) {
    const float steps = std::clamp(values[i] / scale, -kQ8Largest, kQ8Largest);
    out[sizeof scale_bits + i] =
        static_cast<char>(static_cast<int>(steps + std::copysign(0.5F, steps)));
  }
  return true;
}

}  // namespace

std::uint16_t to_f16(float value) {
  const std::uint32_t sign = std::signbit(value) ? 0x8000 : 0;
  const std::uint32_t bits = magnitude_bits(value);
  const int exponent = static_cast<int>(bits >> 23) - kExtraBias;
  std::uint32_t half = 0;
  if (bits > kF32Infinity) {
    half = kF16Infinity | 0x200;
  } else if (exponent > 0) {
    // A fraction that rounds up to 1 carries into the exponent, as it should.
    half = std::min<std::uint32_t>(
        shift_to_nearest_even(bits - (kExtraBias << 23), kExtraFractionBits), kF16Infinity);
  } else if (exponent >= -10) {
    half = shift_to_nearest_even((bits & 0x7F'FFFF) | 0x80'0000, kExtraFractionBits + 1 - exponent);
  }
  return static_cast<std::uint16_t>(sign | half);
}

float from_f16(std::uint16_t bits) {
  const std::uint32_t rest = bits & 0x7FFFU;
  const std::uint32_t shifted = rest << kExtraFractionBits;
  const std::uint32_t widened =
      is_finite_f16(bits) ? shifted + (kExtraBias << 23) : shifted | kF32Infinity;
  const bool subnormal = rest < 0x400;
  const float magnitude =
      subnormal ? static_cast<float>(rest) * 0x1p-24F : std::bit_cast<float>(widened);
  return rest == bits ? magnitude : -magnitude;
}

float from_bf16(std::uint16_t bits) { return std::bit_cast<float>(std::uint32_t{bits} << 16); }

std::size_t encoded_size(WeightType type, std::size_t count) {
  if (type != WeightType::kQ8) return count * (type == WeightType::kF16 ? 2 : 4);
  assert(count % kQ8Block == 0);
  return count / kQ8Block * (2 + kQ8Block);
}

bool encode_weights(std::span<const float> values, WeightType type, std::span<char> out) {
  assert(out.size() == encoded_size(type, values.size()));
  if (type == WeightType::kF32) {
    std::memcpy(out.data(), values.data(), out.size());
    return std::ranges::all_of(values, [](float value) { return std::isfinite(value); });
  }
  const std::size_t step = type == WeightType::kQ8 ? kQ8Block : 1;
  const std::size_t step_bytes = encoded_size(type, step);
  for (char* at = out.data(); !values.empty(); at += step_bytes, values = values.subspan(step)) {
    if (type == WeightType::kQ8) {
      if (!encode_q8_block(values.first<kQ8Block>(), at)) return false;
    } else {
      const std::uint16_t bits = to_f16(values[0]);
      if (!is_finite_f16(bits)) return false;
      std::memcpy(at, &bits, sizeof bits);
    }
  }
  return true;
}

}  // namespace driftzip
