#include "store/convert/number_formats.hpp"

#include <ggml.h>
#include <gtest/gtest.h>

#include <array>
#include <bit>
#include <cmath>

#include "support/rows.hpp"

namespace driftzip::test {
namespace {

TEST(NumberFormats, F16AgreesWithTheEngineOnEveryValueAndEveryTie) {
  for (std::uint16_t bits = 0; bits < 0x7C00; ++bits) {
    const float value = from_f16(bits);
    ASSERT_EQ(value, ggml_fp16_to_fp32(bits));
    ASSERT_EQ(from_f16(bits | 0x8000), -value);
    const float tie = (value + (bits == 0x7BFF ? 65536 : from_f16(bits + 1))) / 2;
    for (const float near :
         {value, -value, tie, std::nextafter(tie, 0.0F), std::nextafter(tie, 1e9F)}) {
      ASSERT_EQ(to_f16(near), ggml_fp32_to_fp16(near)) << near;
    }
  }
  EXPECT_EQ(to_f16(1e-30F), 0);
  EXPECT_EQ(from_f16(to_f16(1e30F)), INFINITY);
  EXPECT_TRUE(std::isnan(from_f16(to_f16(NAN))));
}

TEST(NumberFormats, TheEngineReadsQ8WithinHalfAStep) {
  Random random(1);
  std::array<float, kQ8Block> values{};
  std::array<float, kQ8Block> read{};
  alignas(2) std::array<char, 2 + kQ8Block> block{};
  for (const float size : {0.0F, 0.02F, 1.0F, 3000.0F}) {
    for (float& value : values) value = size * (static_cast<float>(random.below(2001)) / 1000 - 1);
    ASSERT_TRUE(encode_weights(values, WeightType::kQ8, block));
    ggml_get_type_traits(GGML_TYPE_Q8_0)->to_float(block.data(), read.data(), kQ8Block);
    for (std::size_t i = 0; i < kQ8Block; ++i) EXPECT_NEAR(read[i], values[i], size / 253);
  }
  for (const float unfit : {NAN, INFINITY, 1e7F}) {
    values[7] = unfit;
    EXPECT_FALSE(encode_weights(values, WeightType::kQ8, block));
  }
}

}  // namespace
}  // namespace driftzip::test
