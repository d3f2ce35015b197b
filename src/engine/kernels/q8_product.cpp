// One kernel serves single steps and large batches, so both give the same bits.
//
// It works in tiles of four rows by a few tokens, whose sums stay in registers. Vectors run along
// the columns, so nothing is transposed, and a lone token wastes no part of them. The first tokens
// to cross a panel widen its weights to 16 bits, each block times its fraction, and leave them
// packed in the first cache for the other tokens.
//
// A step waits on memory, so the next panel is prefetched at an even pace all the while.
#include "engine/kernels/q8_product.hpp"

#include <algorithm>
#include <bit>
#include <cassert>

#include "engine/kernels/targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/kernels/q8_product.cpp"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

#include "base/exp_inline.hpp"
#include "engine/kernels/integer_inline.hpp"

HWY_BEFORE_NAMESPACE();
namespace driftzip::integer::HWY_NAMESPACE {
#if DRIFTZIP_HAS_VECTORS
namespace {

constexpr std::size_t kTileRows = 4;
/// As many as leave the tile's sums in registers.
constexpr std::size_t kTileTokens = HWY_TARGET <= HWY_AVX3 ? 4 : 2;
/// The tokens that cross a panel for one packing of it. Their inputs fit the second cache.
constexpr std::size_t kMostTokens = 128;

/// For each token, a number for each row of a panel.
using PanelSums = std::array<float, kMostTokens * kPanelRows>;

/// One group of columns of a panel, and of the inputs.
struct Work {
  std::array<const Q8Block*, kPanelRows> rows;
  std::size_t blocks;
  const std::int16_t* fractions;
  const float* row_units;
  std::int16_t* packed;  ///< Tile after tile. In a tile, the rows take turns, a vector each.
  const std::int16_t* inputs;
  const float* input_units;
  const ColumnGroups* groups;
  float* sums;
  std::uintptr_t prefetch;  ///< The next address, which may lie past the matrix.
};

/// kShorts values, times 256.
HWY_INLINE ShortVector widen(const std::int8_t* values) {
  const Shorts d;
#if HWY_TARGET == HWY_AVX2
  const __m256i bytes =
      _mm256_broadcastsi128_si256(_mm_loadu_si128(reinterpret_cast<const __m128i*>(values)));
  const ShortVector order = hn::Or(hn::ShiftLeft<8>(hn::Iota(d, 0)), hn::Set(d, 0x80));
  return {_mm256_shuffle_epi8(bytes, order.raw)};
#else
  return hn::ShiftLeft<8>(hn::PromoteTo(d, hn::LoadU(hn::Rebind<std::int8_t, Shorts>(), values)));
#endif
}

using FourFloats = hn::Full128<float>;

template <class D>
HWY_INLINE hn::Vec<FourFloats> fold(D /*d*/, hn::Vec<D> v) {
  if constexpr (hn::MaxLanes(D()) == 4) {
    return v;
  } else {
    const hn::Half<D> half;
    return fold(half, hn::Add(hn::LowerHalf(half, v), hn::UpperHalf(half, v)));
  }
}

/// The total of each of four vectors.
HWY_INLINE hn::Vec<FourFloats> totals(FloatVector a, FloatVector b, FloatVector c, FloatVector e) {
  const Floats d;
  const hn::Repartition<std::uint64_t, Floats> pairs;
  const auto ab = hn::BitCast(pairs, hn::Add(InterleaveLower(d, a, b), InterleaveUpper(d, a, b)));
  const auto ce = hn::BitCast(pairs, hn::Add(InterleaveLower(d, c, e), InterleaveUpper(d, c, e)));
  return fold(d, hn::Add(hn::BitCast(d, InterleaveLower(pairs, ab, ce)),
                         hn::BitCast(d, InterleaveUpper(pairs, ab, ce))));
}

enum class Source { kBlocks, kBlocksToPack, kPacked };

/// Adds a tile to its sums. For each block it moves the prefetch on by `pace` bytes.
template <Source kSource, std::size_t kTokens>
HWY_INLINE void multiply_tile(Work& work, std::size_t row, std::size_t token, std::size_t pace) {
  const Shorts d;
  const std::size_t stride = work.groups->columns;
  const std::int16_t* inputs = work.inputs + token * stride;
  const std::int16_t* const end = inputs + work.blocks * kQ8Columns;
  const std::int16_t* fractions = work.fractions + row;
  std::int16_t* packed = work.packed + row * work.blocks * kQ8Columns;
  const std::array rows = {work.rows[row], work.rows[row + 1], work.rows[row + 2],
                           work.rows[row + 3]};
  std::uintptr_t prefetch = work.prefetch;
  std::array<PairSums, kTileRows * kTokens> tile;
#pragma GCC unroll 16
  for (PairSums& sum : tile) sum.clear();
  for (std::size_t block = 0; inputs != end; ++block, fractions += kPanelRows, prefetch += pace) {
#pragma GCC unroll 3
    for (std::size_t at = 0; at < (kSource == Source::kPacked ? 64 : 192); at += 64) {
      __builtin_prefetch(std::bit_cast<const void*>(prefetch + at), 0, 2);
    }
    std::array<Register<ShortVector>, kTokens * kQ8Columns / kShorts> factors;
#pragma GCC unroll 8
    for (std::size_t i = 0; i < factors.size(); ++i) {
      factors[i].raw = hn::Load(d, inputs + i % kTokens * stride + i / kTokens * kShorts).raw;
    }
#pragma GCC unroll 4
    for (std::size_t i = 0; i < kTileRows; ++i) {
      const ShortVector fraction = hn::Set(d, fractions[i]);
#pragma GCC unroll 4
      for (std::size_t k = 0; k < kQ8Columns; k += kShorts, packed += kShorts) {
        const ShortVector weights =
            kSource == Source::kPacked
                ? hn::Load(d, packed)
                : hn::MulFixedPoint15(widen(&rows[i][block].values[k]), fraction);
        if (kSource == Source::kBlocksToPack) hn::Store(weights, d, packed);
#pragma GCC unroll 4
        for (std::size_t j = 0; j < kTokens; ++j) {
          tile[j * kTileRows + i].add(weights, factors[k / kShorts * kTokens + j].get());
        }
      }
    }
    inputs += kQ8Columns;
  }
  work.prefetch = prefetch;
#pragma GCC unroll 4
  for (std::size_t j = 0; j < kTokens; ++j) {
    const FourFloats four;
    const auto total = totals(tile[j * kTileRows].floats(), tile[j * kTileRows + 1].floats(),
                              tile[j * kTileRows + 2].floats(), tile[j * kTileRows + 3].floats());
    const auto unit = hn::Mul(hn::LoadU(four, work.row_units + row),
                              hn::Set(four, work.input_units[(token + j) * work.groups->count]));
    float* const sum = work.sums + (token + j) * kPanelRows + row;
    hn::Store(hn::MulAdd(total, unit, hn::Load(four, sum)), four, sum);
  }
}

/// Takes the tokens from `first` to `end` across the panel, `kTokens` at a time.
template <Source kSource, std::size_t kTokens>
HWY_NOINLINE void cross_panel(Work& work, std::size_t first, std::size_t end, std::size_t pace) {
  for (std::size_t token = first; token < end; token += kTokens) {
    for (std::size_t row = 0; row < kPanelRows; row += kTileRows) {
      multiply_tile<kSource, kTokens>(work, row, token, pace);
    }
  }
}

void multiply_group(Work& work, std::size_t tokens) {
  // The first crossing takes one or two tokens, so that pairs are left.
  const std::size_t first = 2 - tokens % 2;
  const std::size_t end_of_pairs = first + (tokens - first) % kTileTokens;
  const std::size_t crossings = hwy::DivCeil(tokens - first, kTileTokens);
  // Widening makes the first crossing about as long as two of the others.
  constexpr std::size_t kBytes = kTileRows * sizeof(Q8Block);
  const std::size_t pace = kBytes / (crossings + 2);
  const std::size_t first_pace = kBytes - crossings * pace;
  if (tokens == 1) return cross_panel<Source::kBlocks, 1>(work, 0, 1, kBytes);
  if (tokens == 2) return cross_panel<Source::kBlocks, 2>(work, 0, 2, kBytes);
  if (first == 1) cross_panel<Source::kBlocksToPack, 1>(work, 0, 1, first_pace);
  if (first == 2) cross_panel<Source::kBlocksToPack, 2>(work, 0, 2, first_pace);
  if (first < end_of_pairs) cross_panel<Source::kPacked, 2>(work, first, end_of_pairs, pace);
  cross_panel<Source::kPacked, kTileTokens>(work, end_of_pairs, tokens, pace);
}

void multiply_panel(const Q8Matrix& weights, std::size_t panel, const Activations& inputs,
                    std::size_t first_token, std::size_t tokens, PanelSums& sums) {
  const ColumnGroups& groups = inputs.groups;
  assert(weights.columns == groups.columns && panel < weights.panels());
  assert(!weights.units.empty() && tokens > 0 && tokens <= kMostTokens);
  const std::size_t panel_blocks = kPanelRows * (groups.columns / kQ8Columns);
  const std::int16_t* const fractions = &weights.fractions[panel * panel_blocks];
  if (panel + 1 < weights.panels()) {
    for (std::size_t i = 0; i < panel_blocks; i += 32) {
      __builtin_prefetch(fractions + panel_blocks + i, 0, 2);
    }
  }
  std::fill_n(sums.begin(), tokens * kPanelRows, 0);
  alignas(64) std::array<std::int16_t, kPanelRows * ColumnGroups::kWidest> packed;
  Work work;
  work.packed = packed.data();
  work.groups = &groups;
  work.sums = sums.data();
  work.prefetch = std::bit_cast<std::uintptr_t>(weights.row(panel * kPanelRows)) +
                  panel_blocks * sizeof(Q8Block);
  for (std::size_t group = 0; group < groups.count; ++group) {
    const std::size_t block = groups.first(group) / kQ8Columns;
    for (std::size_t i = 0; i < kPanelRows; ++i) {
      // A panel that reaches past the last row repeats it, and those sums are not read.
      work.rows[i] = weights.row(std::min(panel * kPanelRows + i, weights.rows - 1)) + block;
    }
    work.blocks = groups.width(group) / kQ8Columns;
    work.fractions = fractions + block * kPanelRows;
    work.row_units = &weights.units[(panel * groups.count + group) * kPanelRows];
    work.inputs = inputs.values.data() + first_token * groups.columns + groups.first(group);
    work.input_units = &inputs.units[first_token * groups.count + group];
    multiply_group(work, tokens);
  }
}

HWY_INLINE FloatVector silu(FloatVector x) {
  namespace exp = simd::HWY_NAMESPACE;
  const Floats d;
  const FloatVector one = hn::Set(d, 1);
  const FloatVector small =
      exp::exp_of_negative(d, hn::Max(hn::Neg(hn::Abs(x)), hn::Set(d, exp::kLogitFloor)));
  const FloatVector above = hn::IfThenElse(hn::Lt(x, hn::Zero(d)), small, one);
  return hn::Div(hn::Mul(x, above), hn::Add(one, small));
}

}  // namespace

void Multiply(const Q8Matrix& weights, std::size_t panel, const Activations& inputs,
              std::span<float* const> outputs, bool add) {
  const Floats d;
  const std::size_t rows = std::min(kPanelRows, weights.rows - panel * kPanelRows);
  alignas(64) PanelSums sums;
  for (std::size_t first = 0; first < outputs.size(); first += kMostTokens) {
    const std::size_t tokens = std::min(kMostTokens, outputs.size() - first);
    multiply_panel(weights, panel, inputs, first, tokens, sums);
    for (std::size_t token = 0; token < tokens; ++token) {
      float* const out = outputs[first + token] + panel * kPanelRows;
      const float* const sum = &sums[token * kPanelRows];
      std::size_t i = 0;
      for (; i + kFloats <= rows; i += kFloats) {
        const FloatVector before = add ? hn::LoadU(d, out + i) : hn::Zero(d);
        hn::StoreU(hn::Add(before, hn::Load(d, sum + i)), d, out + i);
      }
      for (; i < rows; ++i) out[i] = (add ? out[i] : 0) + sum[i];
    }
  }
}

void MultiplyGated(const Q8Matrix& gate, const Q8Matrix& up, std::size_t panel,
                   const Activations& inputs, std::span<float* const> outputs) {
  const Floats d;
  alignas(64) PanelSums gates;
  alignas(64) PanelSums ups;
  for (std::size_t first = 0; first < outputs.size(); first += kMostTokens) {
    const std::size_t tokens = std::min(kMostTokens, outputs.size() - first);
    multiply_panel(gate, panel, inputs, first, tokens, gates);
    multiply_panel(up, panel, inputs, first, tokens, ups);
    for (std::size_t at = 0; at < tokens * kPanelRows; at += kFloats) {
      hn::StoreU(hn::Mul(silu(hn::Load(d, &gates[at])), hn::Load(d, &ups[at])), d,
                 outputs[first + at / kPanelRows] + panel * kPanelRows + at % kPanelRows);
    }
  }
}

#else

// Never called: without vectors, llama.cpp runs every model.
void Multiply(const Q8Matrix&, std::size_t, const Activations&, std::span<float* const>, bool) {}
void MultiplyGated(const Q8Matrix&, const Q8Matrix&, std::size_t, const Activations&,
                   std::span<float* const>) {}

#endif
}  // namespace driftzip::integer::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftzip {
namespace integer {
HWY_EXPORT(Multiply);
HWY_EXPORT(MultiplyGated);
}  // namespace integer
using namespace integer;

void multiply(const Q8Matrix& weights, std::size_t panel, const Activations& inputs,
              std::span<float* const> outputs) {
  HWY_DYNAMIC_DISPATCH(Multiply)(weights, panel, inputs, outputs, false);
}

void multiply_add(const Q8Matrix& weights, std::size_t panel, const Activations& inputs,
                  std::span<float* const> outputs) {
  HWY_DYNAMIC_DISPATCH(Multiply)(weights, panel, inputs, outputs, true);
}

void multiply_gated(const Q8Matrix& gate, const Q8Matrix& up, std::size_t panel,
                    const Activations& inputs, std::span<float* const> outputs) {
  assert(gate.rows == up.rows && gate.rows % kPanelRows == 0);
  HWY_DYNAMIC_DISPATCH(MultiplyGated)(gate, up, panel, inputs, outputs);
}

}  // namespace driftzip
#endif
