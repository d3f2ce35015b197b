// The arithmetic coder between AVX2 and AVX-512, on a model whose logits cannot drift.
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include "base/simd.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

constexpr std::int64_t kWidest = 0;

class VectorWidth : public testing::Test {
 protected:
  void SetUp() override {
    if (!simd::has_wide_vectors()) GTEST_SKIP() << "this CPU has no AVX-512";
  }
  void TearDown() override { hwy::SetSupportedTargetsForTest(kWidest); }

  static std::string text() { return babble(9000); }

  static std::string written_on(std::int64_t target, int format) {
    hwy::SetSupportedTargetsForTest(target);
    Options options = tiny("flat");
    options.coder = Coder::kArithmetic;
    options.format = format;
    return compress(text(), options);
  }
};

TEST_F(VectorWidth, Version2IsTheSameOnBoth) {
  const std::string narrow = written_on(HWY_AVX2, 2);
  EXPECT_EQ(written_on(kWidest, 2), narrow);
  EXPECT_EQ(decompress(narrow, tiny("flat")), text());
}

TEST_F(VectorWidth, Version1OfEitherOpensOnTheWider) {
  const std::string narrow = written_on(HWY_AVX2, 1);
  const std::string wide = written_on(kWidest, 1);
  EXPECT_NE(wide, narrow);
  EXPECT_EQ(decompress(wide + narrow + wide, tiny("flat")), text() + text() + text());
}

}  // namespace
}  // namespace driftzip::test
