#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <thread>

#include "engine/kernels/batch_product.hpp"
#include "engine/kernels/step_product.hpp"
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
  if (BatchProduct::suits(product)) {
    kernel.reserve(product);
    std::vector<std::thread> team(threads);
    for (std::thread& member : team) member = std::thread([&] { kernel.run(product, threads); });
    for (std::thread& member : team) member.join();
  } else if (suits_a_step(product)) {
    for (int thread = 0; thread < threads; ++thread) multiply_step(product, thread, threads);
  } else {
    return false;
  }

  std::vector<float> expected(outputs.size());
  for (std::size_t i = 0; i < expected.size(); ++i) {
    for (std::size_t k = 0; k < width; ++k) {
      expected[i] += weights[i % rows * width + k] * inputs[i / rows * width + k];
    }
  }
  EXPECT_TRUE(outputs == expected) << rows << " rows, " << tokens << " tokens, width " << width;
  return true;
}

void check_on_every_instruction_set(std::initializer_list<Sizes> all_sizes) {
  std::size_t targets = 0;
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    Random random(5);
    BatchProduct kernel;
    std::size_t checked = 0;
    for (const Sizes sizes : all_sizes) {
      for (const int threads : {1, 3})
        checked += check_product(kernel, sizes, threads, random) ? 1 : 0;
    }
    if (checked == 0) continue;
    EXPECT_EQ(checked, 2 * all_sizes.size());
    ++targets;
  }
  hwy::SetSupportedTargetsForTest(0);
  if (targets == 0) GTEST_SKIP() << "this CPU has no such kernel";
}

TEST(Product, OfABatchIsExactAtEveryEdgeOfItsBlocks) {
  check_on_every_instruction_set(
      {{16, 32, 16}, {96, 128, 384}, {112, 33, 400}, {208, 129, 48}, {32, 57, 784}, {80, 300, 32}});
}

TEST(Product, OfAStepIsExactForEverySizeOfGroup) {
  check_on_every_instruction_set(
      {{16, 1, 16}, {17, 2, 48}, {18, 3, 32}, {19, 4, 64}, {50, 7, 400}, {31, 31, 16}});
}

TEST(Product, OfRaggedMatricesIsLeftToTheEngine) {
  for (const auto [rows, tokens, width] :
       {Sizes{17, 64, 32}, Sizes{32, 64, 17}, Sizes{32, 1, 17}}) {
    const Product product{nullptr, nullptr, nullptr, rows, tokens, width};
    EXPECT_FALSE(BatchProduct::suits(product) || suits_a_step(product));
  }
}

}  // namespace
}  // namespace driftzip::test
