// The weights are read in place, a panel of three rows at a time. The tokens are split evenly into
// tiles of up to four, and each tile's dot products with the panel stay in registers. The tiles
// share the prefetching of the next panel, so that memory is busy for as long as the arithmetic.
#include "engine/kernels/step_product.hpp"

#include <algorithm>
#include <array>
#include <cassert>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/kernels/step_product.cpp"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace driftzip::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2

using Floats = hn::ScalableTag<float>;
using Half = hwy::float16_t;

// Their sums, the rows' weights and one input fill AVX2's 16 registers.
constexpr std::size_t kPanelRows = 3;
constexpr std::size_t kMostTokens = 4;

/// Weights that are on their way from memory.
struct Prefetch {
  const char* next;
  std::size_t stride;  ///< Bytes for each vector of a row.
};

/// The rows from `row`, at most `kPanelRows` and not past `end`, times `kTokens` tokens from
/// `token`.
template <std::size_t kTokens>
HWY_INLINE void multiply_tile(const Product& product, std::size_t row, std::size_t end,
                              std::size_t token, Prefetch& prefetch) {
  const Floats d;
  const std::size_t width = product.width;
  const float* const inputs = product.inputs + token * width;
  std::array<const Half*, kPanelRows> halves;
  for (std::size_t i = 0; i < kPanelRows; ++i) {
    halves[i] = reinterpret_cast<const Half*>(product.weights) + std::min(row + i, end - 1) * width;
  }
  std::array<hn::Vec<Floats>, kPanelRows * kTokens> sums;
#pragma GCC unroll 12
  for (std::size_t i = 0; i < sums.size(); ++i) sums[i] = hn::Zero(d);
  for (std::size_t k = 0; k < width; k += hn::Lanes(d), prefetch.next += prefetch.stride) {
    __builtin_prefetch(prefetch.next, 0, 2);
    if (hn::Lanes(d) > 8) __builtin_prefetch(prefetch.next + prefetch.stride / 2, 0, 2);
    std::array<hn::Vec<Floats>, kPanelRows> weights;
#pragma GCC unroll 3
    for (std::size_t i = 0; i < kPanelRows; ++i) {
      weights[i] = hn::PromoteTo(d, hn::LoadU(hn::Rebind<Half, Floats>(), halves[i] + k));
    }
#pragma GCC unroll 12
    for (std::size_t i = 0; i < sums.size(); ++i) {
      const auto input = hn::LoadU(d, inputs + i / kPanelRows * width + k);
      sums[i] = hn::MulAdd(weights[i % kPanelRows], input, sums[i]);
    }
  }
#pragma GCC unroll 12
  for (std::size_t i = 0; i < sums.size(); ++i) {
    product.outputs[(token + i / kPanelRows) * product.rows +
                    std::min(row + i % kPanelRows, end - 1)] =
        hn::GetLane(hn::SumOfLanes(d, sums[i]));
  }
}

void MultiplyRows(const Product& product, std::size_t first, std::size_t end) {
  const std::size_t tiles = (product.tokens + kMostTokens - 1) / kMostTokens;
  const std::size_t stride = kPanelRows * hn::Lanes(Floats()) * sizeof(Half) / tiles;
  for (std::size_t row = first; row < end; row += kPanelRows) {
    const std::size_t ahead = std::min(row + kPanelRows, product.rows - kPanelRows);
    Prefetch prefetch{reinterpret_cast<const char*>(product.weights + ahead * product.width),
                      stride};
    for (std::size_t tile = 0; tile < tiles; ++tile) {
      const std::size_t token = product.tokens * tile / tiles;
      switch (product.tokens * (tile + 1) / tiles - token) {
        case 1:
          multiply_tile<1>(product, row, end, token, prefetch);
          break;
        case 2:
          multiply_tile<2>(product, row, end, token, prefetch);
          break;
        case 3:
          multiply_tile<3>(product, row, end, token, prefetch);
          break;
        default:
          multiply_tile<kMostTokens>(product, row, end, token, prefetch);
      }
    }
  }
}

bool HasStepKernel() { return true; }

#else

void MultiplyRows(const Product& /*product*/, std::size_t /*first*/, std::size_t /*end*/) {}
bool HasStepKernel() { return false; }

#endif

}  // namespace driftzip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftzip {

HWY_EXPORT(MultiplyRows);
HWY_EXPORT(HasStepKernel);

bool suits_a_step(const Product& product) {
  constexpr std::size_t kVector = 16;
  return product.tokens > 0 && product.tokens < kTokensInABatch && product.rows >= kVector &&
         product.width % kVector == 0 && HWY_DYNAMIC_DISPATCH(HasStepKernel)();
}

void multiply_step(const Product& product, int thread, int threads) {
  assert(suits_a_step(product) && thread < threads);
  const std::size_t first = product.rows * thread / threads;
  HWY_DYNAMIC_DISPATCH(MultiplyRows)(product, first, product.rows * (thread + 1) / threads);
}

}  // namespace driftzip
#endif
