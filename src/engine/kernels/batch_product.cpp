// The threads first pack the inputs into tiles, in which neighbouring tokens lie side by side. Then
// each takes blocks of the output. For a block it widens one panel of a few rows of weights at a
// time, and multiplies it by every tile: a weight is broadcast across two vectors of tokens, and
// the panel's sums stay in registers. At the end the sums are transposed into the output's order.
#include "engine/kernels/batch_product.hpp"

#include <algorithm>
#include <array>
#include <cassert>
#include <memory>
#include <thread>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/kernels/batch_product.cpp"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

#ifndef DRIFTZIP_BATCH_PRODUCT_SIZES
#define DRIFTZIP_BATCH_PRODUCT_SIZES
namespace driftzip {
namespace {

constexpr std::size_t kPatch = 16;       ///< Matrices are transposed in patches of this side.
constexpr std::size_t kTileTokens = 32;  ///< Tokens that lie side by side.
// One pass covers these many rows, columns and tokens. Its weights, a panel at a time, stay in the
// first cache, and its inputs in the second.
constexpr std::size_t kBlockRows = 96;
[[maybe_unused]] constexpr std::size_t kDepth = 384;
constexpr std::size_t kBlockTokens = 128;

}  // namespace
}  // namespace driftzip
#endif

HWY_BEFORE_NAMESPACE();
namespace driftzip::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2

using Floats = hn::ScalableTag<float>;
constexpr std::size_t kVectorSize = hn::MaxLanes(Floats());
/// With two vectors of tokens, the sums of a panel fill three quarters of the registers.
constexpr std::size_t kPanelRows = kVectorSize * 3 / 4;

/// Transposes a patch: to[j][i] = from[i][j], for the first `rows` values of i and `columns` of j.
/// Other i give 0.
HWY_INLINE void transpose(const float* from, std::size_t from_stride, std::size_t rows, float* to,
                          std::size_t to_stride, std::size_t columns) {
  const Floats d;
  const hn::RebindToSigned<Floats> ints;
  assert(rows <= kPatch && columns <= kPatch);
  // Rows far apart share cache sets, so they are gathered from a copy.
  alignas(64) std::array<float, kPatch * kPatch> patch;
  for (std::size_t i = 0; i < kPatch; ++i) {
    for (std::size_t j = 0; j < kPatch; j += kVectorSize) {
      hn::Store(i < rows ? hn::LoadU(d, from + i * from_stride + j) : hn::Zero(d), d,
                &patch[i * kPatch + j]);
    }
  }
  const auto down = hn::Mul(hn::Iota(ints, 0), hn::Set(ints, kPatch));
  for (std::size_t j = 0; j < columns; ++j) {
    for (std::size_t i = 0; i < kPatch; i += kVectorSize) {
      hn::StoreU(hn::GatherIndex(d, &patch[i * kPatch + j], down), d, to + j * to_stride + i);
    }
  }
}

/// Packs the `kPatch` tokens from `first` on into their tile.
void PackInputs(const Product& product, std::size_t first, float* tiles) {
  float* const tile =
      tiles + first / kTileTokens * kTileTokens * product.width + first % kTileTokens;
  for (std::size_t k = 0; k < product.width; k += kPatch) {
    transpose(product.inputs + first * product.width + k, product.width,
              std::min(kPatch, product.tokens - first), tile + k * kTileTokens, kTileTokens,
              kPatch);
  }
}

/// Adds one panel of weights, times `kVectors` vectors of tokens, to their sums.
template <std::size_t kVectors>
HWY_INLINE void multiply_panel(const float* panel, const float* tile, std::size_t depth,
                               float* sums) {
  const Floats d;
  std::array<hn::Vec<Floats>, kPanelRows * kVectors> sum;
#pragma GCC unroll 24
  for (std::size_t i = 0; i < sum.size(); ++i) {
    sum[i] = hn::Load(d, sums + i / kVectors * kBlockTokens + i % kVectors * kVectorSize);
  }
#pragma GCC unroll 2
  for (std::size_t k = 0; k < depth; ++k) {
    __builtin_prefetch(tile + (k + 8) * kTileTokens);
    if (kVectorSize * kVectors > 16) __builtin_prefetch(tile + (k + 8) * kTileTokens + 16);
    const auto left = hn::Load(d, tile + k * kTileTokens);
    const auto right = hn::Load(d, tile + k * kTileTokens + (kVectors - 1) * kVectorSize);
#pragma GCC unroll 12
    for (std::size_t row = 0; row < kPanelRows; ++row) {
      const auto weight = hn::Set(d, panel[row * kDepth + k]);
      sum[row * kVectors] = hn::MulAdd(weight, left, sum[row * kVectors]);
      if constexpr (kVectors == 2) sum[row * 2 + 1] = hn::MulAdd(weight, right, sum[row * 2 + 1]);
    }
  }
#pragma GCC unroll 24
  for (std::size_t i = 0; i < sum.size(); ++i) {
    hn::Store(sum[i], d, sums + i / kVectors * kBlockTokens + i % kVectors * kVectorSize);
  }
}

/// Computes the outputs of one block of rows, for one block of tokens.
void MultiplyBlock(const Product& product, const float* tiles, std::size_t first_row,
                   std::size_t first_token) {
  const Floats d;
  const std::size_t width = product.width;
  const std::size_t rows = std::min(kBlockRows, product.rows - first_row);
  const std::size_t tokens = std::min(kBlockTokens, product.tokens - first_token);
  const auto weights_at = [&](std::size_t row, std::size_t column) {
    // A panel that reaches past the last row repeats it, and those sums are not read.
    return reinterpret_cast<const hwy::float16_t*>(product.weights) +
           std::min(first_row + row, product.rows - 1) * width + column;
  };
  alignas(64) std::array<float, kBlockRows * kBlockTokens> sums{};
  alignas(64) std::array<float, kPanelRows * kDepth> panel;
  for (std::size_t column = 0; column < width; column += kDepth) {
    const std::size_t depth = std::min(kDepth, width - column);
    for (std::size_t row = 0; row < rows; row += kPanelRows) {
      for (std::size_t i = 0; i < kPanelRows; ++i) {
        const hwy::float16_t* const halves = weights_at(row + i, column);
        for (std::size_t k = 0; k < depth; k += kVectorSize) {
          const auto narrow = hn::LoadU(hn::Rebind<hwy::float16_t, Floats>(), halves + k);
          hn::Store(hn::PromoteTo(d, narrow), d, &panel[i * kDepth + k]);
        }
      }
      const bool last = row + kPanelRows >= rows;
      const std::size_t next_column = !last ? column : column + depth < width ? column + depth : 0;
      const std::size_t next_row = last && next_column != 0 ? 0 : row + kPanelRows;
      std::size_t prefetched = 0;
      for (std::size_t token = 0; token < tokens; token += 2 * kVectorSize) {
        // The next panel comes from memory meanwhile.
        for (; prefetched * tokens < kPanelRows * std::min(tokens, token + 2 * kVectorSize);
             ++prefetched) {
          for (std::size_t k = 0; k < depth; k += 32)
            __builtin_prefetch(weights_at(next_row + prefetched, next_column) + k, 0, 2);
        }
        const std::size_t at = first_token + token;
        const float* const tile =
            tiles + (at / kTileTokens * width + column) * kTileTokens + at % kTileTokens;
        float* const out = &sums[row * kBlockTokens + token];
        if (tokens - token > kVectorSize) {
          multiply_panel<2>(panel.data(), tile, depth, out);
        } else {
          multiply_panel<1>(panel.data(), tile, depth, out);
        }
      }
    }
  }
  for (std::size_t token = 0; token < tokens; token += kPatch) {
    float* const out = product.outputs + (first_token + token) * product.rows + first_row;
    for (std::size_t row = 0; row < rows; row += kPatch) {
      transpose(&sums[row * kBlockTokens + token], kBlockTokens, kPatch, out + row, product.rows,
                std::min(kPatch, tokens - token));
    }
  }
}

bool HasKernel() { return true; }

#else

void PackInputs(const Product& /*product*/, std::size_t /*first*/, float* /*tiles*/) {}
void MultiplyBlock(const Product& /*product*/, const float* /*tiles*/, std::size_t /*first_row*/,
                   std::size_t /*first_token*/) {}
bool HasKernel() { return false; }

#endif

}  // namespace driftzip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftzip {

HWY_EXPORT(PackInputs);
HWY_EXPORT(MultiplyBlock);
HWY_EXPORT(HasKernel);

bool BatchProduct::suits(const Product& product) {
  return product.tokens >= kTokensInABatch && product.rows % kPatch == 0 &&
         product.width % kPatch == 0 && HWY_DYNAMIC_DISPATCH(HasKernel)();
}

void BatchProduct::reserve(const Product& product) {
  // The spare tile leaves room for alignment, and for prefetching.
  tiles_.resize(std::max(tiles_.size(), (product.tokens + 2 * kTileTokens) * product.width));
}

void BatchProduct::run(const Product& product, int threads) {
  assert(suits(product) && tiles_.size() >= (product.tokens + 2 * kTileTokens) * product.width);
  void* start = tiles_.data();
  std::size_t room = tiles_.size() * sizeof(float);
  auto* const tiles = static_cast<float*>(std::align(64, 0, start, room));

  const std::size_t pieces = (product.tokens + kPatch - 1) / kPatch;
  for (std::size_t piece = next_piece_++; piece < pieces; piece = next_piece_++) {
    HWY_DYNAMIC_DISPATCH(PackInputs)(product, piece * kPatch, tiles);
    ++pieces_done_;
  }
  while (pieces_done_ < pieces) std::this_thread::yield();

  const std::size_t across = (product.rows + kBlockRows - 1) / kBlockRows;
  const std::size_t blocks = across * ((product.tokens + kBlockTokens - 1) / kBlockTokens);
  for (std::size_t block = next_block_++; block < blocks; block = next_block_++) {
    HWY_DYNAMIC_DISPATCH(MultiplyBlock)
    (product, tiles, block % across * kBlockRows, block / across * kBlockTokens);
  }
  // The last thread to leave resets the counters for the next product.
  if (++threads_done_ < threads) return;
  next_piece_ = pieces_done_ = next_block_ = 0;
  threads_done_ = 0;
}

}  // namespace driftzip
#endif
