#include "predict/predictor.hpp"

#include <gtest/gtest.h>

#include <numeric>

namespace driftzip::test {
namespace {

constexpr std::size_t kVocabulary = 200;

TEST(Predictor, WindowsOverlapAfterAPrimedStart) {
  const TokenHistory history(99, std::vector<Token>{70, 71, 72}, 16);
  Predictor predictor({.window = 16, .overlap = 4, .framing = Framing::kFrameV1}, history,
                      kVocabulary, 40, 1);
  std::vector<Token> tokens(40);
  std::iota(tokens.begin(), tokens.end(), 0);
  predictor.fill(tokens);
  EXPECT_EQ(predictor.context(0, 2), (std::vector<Token>{99, 70, 71, 72, 0, 1}));
  EXPECT_EQ(predictor.context(0, 12).size(), 16U);
  EXPECT_EQ(predictor.context(0, 13), (std::vector<Token>{99, 9, 10, 11, 12}));
  EXPECT_EQ(predictor.context(0, 25), (std::vector<Token>{99, 21, 22, 23, 24}));
}

}  // namespace
}  // namespace driftzip::test
