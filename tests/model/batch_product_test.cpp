#include "model/batch_product.hpp"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <thread>

#include "support/rows.hpp"

namespace driftzip::test {
namespace {

/// Small whole numbers, so that every order of adding gives the exact sum.
constexpr std::array<std::pair<std::uint16_t, float>, 5> kHalves = {
    {{0x0000, 0}, {0x3C00, 1}, {0xC000, -2}, {0x4200, 3}, {0xC500, -5}}};

struct Sizes {
  std::size_t rows;
  std::size_t tokens;
  std::size_t width;
};

/// False if this instruction set has no kernel.
bool check_product(BatchProduct& kernel, Sizes sizes, int threads, Random& random) {
  const auto [rows, tokens, width] = sizes;
  std::vector<std::uint16_t> halves(rows * width);
  std::vector<float> weights(halves.size());
  for (std::size_t i = 0; i < halves.size(); ++i) {
    std::tie(halves[i], weights[i]) = kHalves[random.below(kHalves.size())];
  }
  std::vector<float> inputs(tokens * width);
  for (float& input : inputs) input = static_cast<float>(random.below(201)) - 100;
  std::vector<float> outputs(tokens * rows, NAN);
  const Product product{halves.data(), inputs.data(), outputs.data(), rows, tokens, width};
  if (!BatchProduct::suits(product)) return false;

  kernel.reserve(product);
  std::vector<std::thread> team(threads);
  for (std::thread& member : team) member = std::thread([&] { kernel.run(product, threads); });
  for (std::thread& member : team) member.join();

  std::vector<float> expected(outputs.size());
  for (std::size_t i = 0; i < expected.size(); ++i) {
    for (std::size_t k = 0; k < width; ++k) {
      expected[i] += weights[i % rows * width + k] * inputs[i / rows * width + k];
    }
  }
  EXPECT_TRUE(outputs == expected) << rows << " rows, " << tokens << " tokens, width " << width;
  return true;
}

TEST(BatchProduct, IsExactAtEveryEdgeOfItsBlocksOnEveryInstructionSet) {
  bool checked = false;
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    Random random(5);
    BatchProduct kernel;
    for (const Sizes sizes : {Sizes{16, 24, 16}, Sizes{96, 128, 384}, Sizes{112, 25, 400},
                              Sizes{208, 129, 48}, Sizes{32, 41, 784}, Sizes{80, 300, 32}}) {
      for (const int threads : {1, 3}) checked |= check_product(kernel, sizes, threads, random);
    }
  }
  hwy::SetSupportedTargetsForTest(0);
  if (!checked) GTEST_SKIP() << "this CPU has no such kernel";
}

TEST(BatchProduct, LeavesRaggedMatricesAndSingleStepsToTheEngine) {
  for (const Sizes sizes : {Sizes{17, 64, 32}, Sizes{32, 64, 17}, Sizes{32, 1, 32}}) {
    EXPECT_FALSE(
        BatchProduct::suits({nullptr, nullptr, nullptr, sizes.rows, sizes.tokens, sizes.width}));
  }
}

}  // namespace
}  // namespace driftzip::test
