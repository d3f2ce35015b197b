#include <ggml-cpp.h>
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include "engine/kernels/batch_attention.hpp"
#include "engine/kernels/step_attention.hpp"
#include "engine/kernels/tensor_rows.hpp"
#include "support/rows.hpp"

namespace driftzip::test {
namespace {

constexpr std::size_t kWidth = 48;
constexpr std::size_t kCells = 160;
constexpr std::size_t kHeads = 4;
constexpr std::size_t kCachedHeads = 2;
constexpr std::size_t kSequences = 2;
constexpr float kScale = 0.7F;

/// A flash-attention node on random numbers. Each query sees its own stretch of the cache.
class Attention {
 public:
  explicit Attention(std::size_t queries) : count_(queries) {
    const auto tensor = [&](ggml_type type, std::int64_t a, std::int64_t b, std::int64_t c) {
      ggml_tensor* const made = ggml_new_tensor_4d(memory_.get(), type, a, b, c, kSequences);
      for (std::int64_t i = 0; i < ggml_nelements(made); ++i) {
        const auto value = static_cast<float>(4 * random_.uniform() - 2);
        if (type == GGML_TYPE_F32) static_cast<float*>(made->data)[i] = value;
        if (type == GGML_TYPE_F16)
          static_cast<ggml_fp16_t*>(made->data)[i] = ggml_fp32_to_fp16(value);
      }
      return made;
    };
    const auto count = static_cast<std::int64_t>(queries);
    node_ = tensor(GGML_TYPE_F32, kWidth, kHeads, count);
    node_->src[0] = tensor(GGML_TYPE_F32, kWidth, count, kHeads);
    node_->src[1] = tensor(GGML_TYPE_F16, kWidth, kCells, kCachedHeads);
    node_->src[2] = tensor(GGML_TYPE_F16, kWidth, kCells, kCachedHeads);
    node_->src[3] = tensor(GGML_TYPE_F16, kCells, count, 1);
    for (std::size_t sequence = 0; sequence < kSequences; ++sequence) {
      for (std::size_t query = 0; query < queries; ++query) {
        auto* const mask = row_at<ggml_fp16_t>(node_->src[3], query, 0, sequence);
        const std::size_t first = query < 100 ? 0 : 70;
        const std::size_t last = std::min(kCells - 1, query + 9 * sequence);
        for (std::size_t cell = 0; cell < kCells; ++cell) {
          // The second sequence keeps its random biases.
          if (sequence == 0) mask[cell] = 0;
          if (cell < first || cell > last) mask[cell] = kMinusInfinity;
        }
      }
    }
  }

  [[nodiscard]] ggml_tensor* node() const { return node_; }

  [[nodiscard]] double worst_error() const {
    double worst = 0;
    for (std::size_t i = 0; i < kSequences * count_ * kHeads; ++i) {
      const auto [head, query, sequence] =
          std::array{i % kHeads, i / kHeads % count_, i / kHeads / count_};
      const std::array expected = plain(sequence, head, query);
      for (std::size_t k = 0; k < kWidth; ++k) {
        const double error = std::abs(row_at<float>(node_, head, query, sequence)[k] - expected[k]);
        worst = std::isnan(error) ? INFINITY : std::max(worst, error);
      }
    }
    return worst;
  }

 private:
  [[nodiscard]] std::array<double, kWidth> plain(std::size_t sequence, std::size_t head,
                                                 std::size_t query) const {
    const auto cached = [&](int source, std::size_t cell, std::size_t k) {
      const std::size_t shared = head / (kHeads / kCachedHeads);
      return ggml_fp16_to_fp32(row_at<ggml_fp16_t>(node_->src[source], cell, shared, sequence)[k]);
    };
    std::array<double, kWidth> sums{};
    double total = 0;
    for (std::size_t cell = 0; cell < kCells; ++cell) {
      double score =
          ggml_fp16_to_fp32(row_at<ggml_fp16_t>(node_->src[3], query, 0, sequence)[cell]);
      if (std::isinf(score)) continue;
      for (std::size_t k = 0; k < kWidth; ++k) {
        score +=
            kScale * row_at<float>(node_->src[0], query, head, sequence)[k] * cached(1, cell, k);
      }
      const double weight = std::exp(score);
      total += weight;
      for (std::size_t k = 0; k < kWidth; ++k) sums[k] += weight * cached(2, cell, k);
    }
    for (double& sum : sums) sum /= total;
    return sums;
  }

  ggml_context_ptr memory_{ggml_init({1 << 21, nullptr, false})};
  Random random_{9};
  std::size_t count_;
  ggml_tensor* node_;
};

class AttentionKernel : public testing::TestWithParam<decltype(&attend_step)> {
 protected:
  static void run(const Attention& attention) {
    for (const int thread : {0, 1, 2}) GetParam()(attention.node(), kScale, thread, 3);
  }
};

TEST_P(AttentionKernel, AgreesWithThePlainFormulaOnEveryInstructionSet) {
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (const std::size_t queries : {1, 5, 33, 141}) {
      const Attention attention(queries);
      run(attention);
      EXPECT_LT(attention.worst_error(), 1e-4) << queries << " on " << hwy::TargetName(target);
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST_P(AttentionKernel, PassesOnANaNInTheCache) {
  const Attention attention(40);
  *row_at<ggml_fp16_t>(attention.node()->src[1], 2, 0, 0) = ggml_fp32_to_fp16(NAN);
  run(attention);
  EXPECT_TRUE(std::isnan(*row_at<float>(attention.node(), 0, 39, 0)));
  EXPECT_FALSE(std::isnan(*row_at<float>(attention.node(), 0, 39, 1)));
}

INSTANTIATE_TEST_SUITE_P(StepsAndBatches, AttentionKernel,
                         testing::Values(attend_step, attend_batch));

}  // namespace
}  // namespace driftzip::test
