// Needs only the two kernels and Highway, so that it can be compiled for another CPU.
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "engine/kernels/grouped_attention.hpp"
#include "engine/kernels/q8_product.hpp"

namespace driftzip::test {
namespace {

using Floats = std::vector<float>;

/// Runs a test for each instruction set that this CPU has.
class IntegerKernels : public testing::TestWithParam<std::int64_t> {
 protected:
  void SetUp() override { hwy::SetSupportedTargetsForTest(GetParam()); }
  void TearDown() override { hwy::SetSupportedTargetsForTest(0); }

  Floats uniform(std::size_t size, float bound) {
    Floats values(size);
    for (float& value : values) value = bound * (static_cast<float>(random_() % 2001) / 1000 - 1);
    return values;
  }

  /// The scales are of both signs, and up to 16 times apart.
  std::vector<Q8Block> random_blocks(std::size_t weights) {
    std::vector<Q8Block> blocks(weights / kQ8Columns);
    for (Q8Block& block : blocks) {
      block.scale = (0x1400 + random_() % 0x1000) | (random_() % 2) << 15;
      for (std::int8_t& value : block.values) value = static_cast<std::int8_t>(random_());
    }
    return blocks;
  }

 private:
  std::mt19937 random_{7};
};

std::vector<std::int64_t> targets_with_kernels() {
  std::vector<std::int64_t> targets;
  for (std::int64_t left = hwy::SupportedTargets(); left != 0; left &= left - 1) {
    hwy::SetSupportedTargetsForTest(left & -left);
    if (has_integer_kernels()) targets.push_back(left & -left);
  }
  hwy::SetSupportedTargetsForTest(0);
  return targets;
}

INSTANTIATE_TEST_SUITE_P(, IntegerKernels, testing::ValuesIn(targets_with_kernels()),
                         [](const auto& target) { return hwy::TargetName(target.param); });

Q8Matrix prepared(const Q8Block* blocks, std::size_t rows, std::size_t columns) {
  Q8Matrix matrix{blocks, rows, columns};
  matrix.prepare();
  return matrix;
}

double weight_at(const Q8Matrix& matrix, std::size_t row, std::size_t column) {
  const Q8Block& block = matrix.row(row)[column / kQ8Columns];
  const double size = std::ldexp(1024 + (block.scale & 1023), (block.scale >> 10 & 31) - 25);
  return (block.scale >> 15 != 0 ? -size : size) * block.values[column % kQ8Columns];
}

struct Dot {
  double value = 0;
  double spread = 0;  ///< The typical size of such a sum.
};

Dot plain_dot(const Q8Matrix& matrix, std::size_t row, const float* inputs) {
  double value = 0;
  double weights = 0;
  double squares = 0;
  for (std::size_t i = 0; i < matrix.columns; ++i) {
    value += weight_at(matrix, row, i) * inputs[i];
    weights += std::pow(weight_at(matrix, row, i), 2);
    squares += std::pow(inputs[i], 2);
  }
  return {value, std::sqrt(weights * squares / static_cast<double>(matrix.columns))};
}

/// Runs `kernel(panel, activations, rows)` on all panels, with outputs that start at `start`.
template <class Kernel>
Floats outputs_of(const Q8Matrix& matrix, const Floats& inputs, float start, const Kernel& kernel) {
  const std::size_t tokens = inputs.size() / matrix.columns;
  Activations activations(tokens, matrix.columns);
  Floats outputs(tokens * matrix.rows, start);
  std::vector<float*> rows;
  for (std::size_t token = 0; token < tokens; ++token) {
    activations.set(token, &inputs[token * matrix.columns]);
    rows.push_back(&outputs[token * matrix.rows]);
  }
  for (std::size_t panel = 0; panel < matrix.panels(); ++panel) kernel(panel, activations, rows);
  return outputs;
}

Floats product_of(const Q8Matrix& matrix, const Floats& inputs) {
  return outputs_of(matrix, inputs, NAN, [&](auto&&... rest) { multiply(matrix, rest...); });
}

TEST_P(IntegerKernels, ProductsAreAsPreciseAsF16AtEveryEdge) {
  for (const auto [rows, columns, tokens] : std::initializer_list<std::array<std::size_t, 3>>{
           {1, 32, 1}, {16, 576, 2}, {37, 768, 3}, {32, 800, 7}, {20, 1568, 5}, {17, 64, 131}}) {
    const std::vector<Q8Block> blocks = random_blocks(rows * columns);
    const Q8Matrix matrix = prepared(blocks.data(), rows, columns);
    const Floats inputs = uniform(tokens * columns, 1e5);
    const Floats outputs = product_of(matrix, inputs);
    const Floats added =
        outputs_of(matrix, inputs, 3e4, [&](auto&&... rest) { multiply_add(matrix, rest...); });
    for (std::size_t i = 0; i < outputs.size(); ++i) {
      const Dot dot = plain_dot(matrix, i % rows, &inputs[i / rows * columns]);
      ASSERT_NEAR(outputs[i], dot.value, 1e-3 * dot.spread) << columns << " columns, at " << i;
      ASSERT_EQ(added[i], outputs[i] + 3e4F);
    }
    const Floats alone = product_of(matrix, Floats(inputs.end() - columns, inputs.end()));
    EXPECT_EQ(alone, Floats(outputs.end() - rows, outputs.end()));
  }
}

TEST_P(IntegerKernels, TheLargestPossibleSumsDoNotOverflow) {
  for (const std::size_t columns : {32, 768}) {
    std::vector<Q8Block> blocks(columns / kQ8Columns, {.scale = 0x3C00});
    for (Q8Block& block : blocks) block.values.fill(-128);
    const Q8Matrix matrix = prepared(blocks.data(), 1, columns);
    EXPECT_NEAR(product_of(matrix, Floats(columns, -1))[0] / columns, 128, 0.1);
    Floats outlier(columns);
    outlier[9] = 1;
    EXPECT_NEAR(product_of(matrix, outlier)[0], -128, 0.1);
  }
}

TEST_P(IntegerKernels, ZerosGiveZeroAndWhatIsNotANumberShows) {
  std::vector<Q8Block> blocks = random_blocks(3 * 64);
  blocks[2].scale = blocks[3].scale = 0;
  blocks[5].scale = 0x7E00;
  const Q8Matrix matrix = prepared(blocks.data(), 3, 64);
  Floats inputs = uniform(4 * 64, 1);
  std::fill_n(&inputs[64], 64, 0);
  inputs[2 * 64 + 5] = NAN;
  inputs[3 * 64 + 5] = INFINITY;
  const Floats outputs = product_of(matrix, inputs);
  EXPECT_EQ(outputs[1], 0);
  EXPECT_EQ(outputs[3], 0);
  for (const std::size_t i : {2, 6, 9}) EXPECT_FALSE(std::isfinite(outputs[i])) << i;
}

TEST_P(IntegerKernels, TheGatedProductAppliesSilu) {
  const std::vector<Q8Block> blocks = random_blocks(2 * 48 * 64);
  const Q8Matrix gate = prepared(blocks.data(), 48, 64);
  const Q8Matrix up = prepared(gate.row(48), 48, 64);
  for (const float bound : {1.0F, 100.0F}) {
    const Floats inputs = uniform(130 * 64, bound);
    const Floats gates = product_of(gate, inputs);
    const Floats ups = product_of(up, inputs);
    const Floats outputs =
        outputs_of(gate, inputs, NAN, [&](auto&&... rest) { multiply_gated(gate, up, rest...); });
    for (std::size_t i = 0; i < outputs.size(); ++i) {
      const double expected = gates[i] / (1 + std::exp(-double{gates[i]})) * ups[i];
      ASSERT_NEAR(outputs[i], expected, 2e-5 * std::abs(expected) + 1e-20);
    }
  }
}

TEST_P(IntegerKernels, TheNormDividesByTheRootMeanSquare) {
  Floats inputs(32, 2);
  inputs[7] = -6;
  const Floats gains = uniform(32, 3);
  Floats outputs(32);
  normalize(inputs, gains.data(), 4, outputs.data());
  for (std::size_t i = 0; i < 32; ++i) EXPECT_NEAR(outputs[i], inputs[i] * gains[i] / 3, 1e-5);
}

/// One head's queries, keys and values for some tokens, with the keys and values in a KV cache.
class Sequence {
 public:
  Sequence(std::size_t head_size, Floats queries, Floats keys, Floats values)
      : size_(head_size),
        queries_(std::move(queries)),
        keys_(std::move(keys)),
        values_(std::move(values)),
        memory_(kTiles * KvTile::bytes(size_)) {
    // No unused cell may matter, even if it holds NaN.
    std::fill_n(memory_.data(), kTiles * KvTile::bytes(size_), std::byte{0xFF});
    for (std::size_t i = 0; i < kTiles; ++i)
      tiles_[i] = {memory_.data() + i * KvTile::bytes(size_)};
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      const std::size_t hundredths = i / size_ * (i % size_ / 2);
      const double angle = 0.01 * static_cast<double>(hundredths);
      cosines_.push_back(static_cast<float>(std::cos(angle)));
      sines_.push_back(static_cast<float>(std::sin(angle)) * (i % 2 == 0 ? -1.0F : 1.0F));
    }
    for (std::size_t at = 0; at * size_ < keys_.size(); ++at) {
      store_in_cell(tiles_[at / KvTile::kCells], at % KvTile::kCells, size_, &keys_[at * size_],
                    &values_[at * size_], rotation(at));
    }
  }

  /// Attends in two segments.
  [[nodiscard]] Floats outputs(std::size_t first, std::size_t count) const {
    std::vector<std::int16_t> room(count * size_);
    std::vector<Query> queries;
    for (std::size_t at = first; at < first + count; ++at) {
      queries.push_back({&room[(at - first) * size_], 0, at + 1});
      set_query(queries.back(), size_, &queries_[at * size_], rotation(at));
    }
    const std::size_t stride = count * partial_size(size_);
    Floats partials(2 * stride, NAN);
    attend({std::span(tiles_).first(2), 0, tiles_[2]}, size_, queries, partials.data());
    attend({std::span(tiles_).last(1), 2 * KvTile::kCells, tiles_[2]}, size_, queries,
           &partials[stride]);
    Floats outputs(count * size_);
    for (std::size_t i = 0; i < count; ++i) {
      join_partials(&partials[i * partial_size(size_)], 2, stride, size_, &outputs[i * size_]);
    }
    return outputs;
  }

  [[nodiscard]] std::vector<double> plain_output(std::size_t at) const {
    std::vector<double> output(size_);
    double total = 0;
    for (std::size_t cell = 0; cell <= at; ++cell) {
      double score = 0;
      for (std::size_t i = 0; i < size_; ++i) {
        score += rotated(queries_, at * size_ + i) * rotated(keys_, cell * size_ + i);
      }
      const double weight = std::exp(score / std::sqrt(size_));
      total += weight;
      for (std::size_t i = 0; i < size_; ++i) output[i] += weight * values_[cell * size_ + i];
    }
    for (double& element : output) element /= total;
    return output;
  }

 private:
  static constexpr std::size_t kTiles = 3;

  [[nodiscard]] Rotation rotation(std::size_t at) const {
    return {&cosines_[at * size_], &sines_[at * size_]};
  }
  [[nodiscard]] double rotated(const Floats& all, std::size_t i) const {
    return double{all[i]} * cosines_[i] + double{all[i ^ 1]} * sines_[i];
  }

  std::size_t size_;
  Floats queries_;
  Floats keys_;
  Floats values_;
  Floats cosines_;
  Floats sines_;
  AlignedArray<std::byte> memory_;
  std::array<KvTile, kTiles> tiles_{};
};

TEST_P(IntegerKernels, AttentionMatchesAPlainOneInAnyCompany) {
  for (const auto& [size, sharpness] :
       {std::pair{32, 0.1F}, {64, 4.0F}, {96, 1.0F}, {128, 15.0F}}) {
    const Sequence sequence(size, uniform(300 * size, sharpness), uniform(300 * size, 2),
                            uniform(300 * size, 1));
    for (const auto& [first, count] : {std::pair{0, 8}, {125, 5}, {250, 16}, {297, 3}}) {
      const Floats outputs = sequence.outputs(first, count);
      for (int i = 0; i < count; ++i) {
        const Floats alone = sequence.outputs(first + i, 1);
        ASSERT_TRUE(std::equal(alone.begin(), alone.end(), &outputs[i * size]));
        const std::vector<double> expected = sequence.plain_output(first + i);
        for (int k = 0; k < size; ++k) ASSERT_NEAR(alone[k], expected[k], 2e-3) << first + i;
      }
    }
  }
}

TEST_P(IntegerKernels, EvenAttentionToEqualValuesDoesNotOverflow) {
  const Sequence sequence(32, Floats(256 * 32), uniform(256 * 32, 1), Floats(256 * 32, 1e6));
  for (const float output : sequence.outputs(255, 1)) EXPECT_NEAR(output, 1e6, 300);
}

TEST_P(IntegerKernels, AttentionPassesOnANanOnlyToThoseWhoSeeIt) {
  for (std::size_t part = 0; part < 3; ++part) {
    std::array parts = {uniform(300 * 32, 1), uniform(300 * 32, 1), uniform(300 * 32, 1)};
    parts[part][256 * 32 + 3] = NAN;
    const Floats outputs = Sequence(32, parts[0], parts[1], parts[2]).outputs(255, 2);
    EXPECT_FALSE(std::isnan(outputs[3]));
    EXPECT_TRUE(std::isnan(outputs[32 + 3])) << part;
  }
}

}  // namespace
}  // namespace driftzip::test
