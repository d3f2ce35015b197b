// Flash attention in 16-bit integers, with the softmax and the sums across tiles in F32.
//
// Both of its products have one form: a pair of numbers from each of a few rows is broadcast, and
// multiplied by two vectors from the cache. For scores, the rows are queries, and the vectors run
// across cells. For outputs, the rows are the softmax's weights, and the vectors run along the
// head. Keys and values are stored in just the order in which that reads them, so a tile streams
// from memory once, and further queries find it in the CPU's cache.
//
// Each key and each value has a scale of its own. A value's scale goes into its weight before the
// weights are rounded.
#include "engine/kernels/grouped_attention.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cstring>
#include <limits>

#include "engine/kernels/targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/kernels/grouped_attention.cpp"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

#include "base/exp_inline.hpp"
#include "engine/kernels/integer_inline.hpp"

HWY_BEFORE_NAMESPACE();
namespace driftzip::integer::HWY_NAMESPACE {
#if DRIFTZIP_HAS_VECTORS
namespace {

constexpr std::size_t kCells = KvTile::kCells;
/// The results that two vectors of sums hold for a row.
constexpr std::size_t kAcross = 2 * kFloats;
/// As many as leave the sums in registers.
constexpr std::size_t kMostQueries = 6;
/// With no value beyond this, the norm of one element over all cells is under kLargeNorm.
constexpr float kLargestValue = 5740;
static_assert(kLargestValue * kLargestValue * kCells < kLargeNorm * kLargeNorm);
/// A score this far below a tile's largest has no weight.
constexpr float kScoreFloor = -30;
constexpr float kLowest = std::numeric_limits<float>::lowest();
constexpr float kHidden = -std::numeric_limits<float>::infinity();

struct TileParts {
  TileParts(KvTile tile, std::size_t head_size)
      : key_units(reinterpret_cast<float*>(tile.data)),
        value_units(key_units + kCells),
        keys(reinterpret_cast<std::int16_t*>(value_units + kCells)),
        values(keys + kCells * head_size) {}

  float* key_units;
  float* value_units;
  std::int16_t* keys;    ///< Packed with the cells across, and the head's elements as the depth.
  std::int16_t* values;  ///< Packed the other way round.
};

/// Where a packed matrix of the given depth holds a number.
constexpr std::size_t packed_index(std::size_t across, std::size_t deep, std::size_t depth) {
  return across / kAcross * kAcross * depth + deep / 2 * 2 * kAcross + across % kAcross * 2 +
         deep % 2;
}

/// The cells of two vectors of weights take turns, which is the cheapest way to narrow them.
constexpr std::size_t value_depth(std::size_t cell) {
  return cell / kAcross * kAcross + cell % kFloats * 2 + cell / kFloats % 2;
}

/// A softmax over some cells. The sums of weighted values come first, then these.
struct PartialTail {
  float top;    ///< The largest score, which has weight 1.
  float total;  ///< Of the weights.
};

void start_partial(float* partial, std::size_t head_size) {
  std::fill_n(partial, head_size, 0);
  partial[head_size] = kLowest;
  partial[head_size + 1] = 0;
}

/// Adds further cells to a partial result. Their sums are `sums` times `unit`.
HWY_INLINE void add_to_partial(float* partial, std::size_t head_size, const float* sums, float unit,
                               PartialTail more) {
  const Floats d;
  float& top = partial[head_size];
  float& total = partial[head_size + 1];
  const float gap = std::abs(more.top - top);
  const float fading = gap > -2 * kScoreFloor ? 0 : std::exp(-gap);
  const float old_share = more.top > top ? fading : 1;
  const float new_share = more.top > top ? 1 : fading;
  top = std::max(top, more.top);
  total = total * old_share + more.total * new_share;
  for (std::size_t i = 0; i < head_size; i += kFloats) {
    const FloatVector old = hn::Mul(hn::LoadU(d, partial + i), hn::Set(d, old_share));
    hn::StoreU(hn::MulAdd(hn::LoadU(d, sums + i), hn::Set(d, unit * new_share), old), d,
               partial + i);
  }
}

/// Room for the queries that cross a tile together. Each has a row of kCells in both arrays.
struct Rows {
  static_assert(kLargestHead <= kCells);
  alignas(64) std::array<std::int16_t, kMostQueries * kCells> factors;
  alignas(64) std::array<float, kMostQueries * kCells> results;
};

struct Packed {
  const std::int16_t* values;
  std::size_t depth;
  const std::int16_t* next;  ///< What to prefetch, at the pace at which `values` is read.
};

/// results = factors × matrix, for its first `across` results and `deep` factors.
template <std::size_t kRows>
HWY_NOINLINE void multiply_rows(Rows& rows, Packed matrix, std::size_t across, std::size_t deep) {
  const Shorts d;
  for (std::size_t first = 0; first < across; first += kAcross) {
    std::array<PairSums, 2 * kRows> sums;
#pragma GCC unroll 12
    for (PairSums& sum : sums) sum.clear();
    const std::int16_t* from = matrix.values + first * matrix.depth;
    const std::int16_t* ahead = matrix.next + first * matrix.depth;
    for (std::size_t k = 0; k < deep; k += 2, from += 2 * kShorts, ahead += 2 * kShorts) {
      __builtin_prefetch(ahead, 0, 2);
      if (kShorts > 16) __builtin_prefetch(ahead + kShorts, 0, 2);
      const ShortVector left = hn::Load(d, from);
      const ShortVector right = hn::Load(d, from + kShorts);
#pragma GCC unroll 6
      for (std::size_t row = 0; row < kRows; ++row) {
        std::int32_t pair = 0;
        std::memcpy(&pair, &rows.factors[row * kCells + k], sizeof pair);
        const ShortVector factor = hn::BitCast(d, hn::Set(Ints(), pair));
        sums[2 * row].add(factor, left);
        sums[2 * row + 1].add(factor, right);
      }
    }
#pragma GCC unroll 12
    for (std::size_t i = 0; i < sums.size(); ++i) {
      hn::Store(sums[i].floats(), Floats(),
                &rows.results[i / 2 * kCells + first + i % 2 * kFloats]);
    }
  }
}

constexpr std::array kMultiplyRows = {multiply_rows<1>, multiply_rows<2>, multiply_rows<3>,
                                      multiply_rows<4>, multiply_rows<5>, multiply_rows<6>};
static_assert(kMultiplyRows.size() == kMostQueries);

/// Scales a query's products with the cells from `start` on by the keys' units, hides the cells
/// that it must not see, and returns the largest. The query's own unit, which is positive, comes
/// later.
HWY_INLINE float scale_by_keys(float* scores, std::size_t start, std::size_t cells,
                               const Query& query, const float* key_units) {
  const Floats d;
  const std::size_t visible = query.visible - std::min(query.visible, start);
  const auto scale = [&](std::size_t i) HWY_ATTR {
    return hn::Mul(hn::Load(d, scores + i), hn::Load(d, key_units + i));
  };
  for (std::uint32_t left = query.hidden; left != 0; left &= left - 1) {
    // For a cell of an earlier tile, this wraps around.
    const std::size_t cell = visible - 1 - std::countr_zero(left);
    if (cell < cells) scores[cell] = kHidden;
  }
  FloatVector top = hn::Set(d, kLowest);
  std::size_t i = 0;
  for (const std::size_t end = std::min(visible, cells); i + kAcross <= end; i += kAcross) {
    const FloatVector left = scale(i);
    const FloatVector right = scale(i + kFloats);
    hn::Store(left, d, scores + i);
    hn::Store(right, d, scores + i + kFloats);
    top = hn::Max(top, hn::Max(left, right));
  }
  for (; i < cells; i += kFloats) {
    const auto seen = hn::FirstN(d, visible - std::min(visible, i));
    const FloatVector score = hn::IfThenElse(seen, scale(i), hn::Set(d, kHidden));
    hn::Store(score, d, scores + i);
    top = hn::Max(top, score);
  }
  return largest_of(top);
}

/// Turns scores into weights. A NaN gets through, so that it reaches the logits.
HWY_INLINE void exponentiate(float* scores, std::size_t cells, float query_unit, float top) {
  const Floats d;
  const auto below = [&](std::size_t i) HWY_ATTR {
    return hn::Mul(hn::Sub(hn::Load(d, scores + i), hn::Set(d, top)), hn::Set(d, query_unit));
  };
  const auto weight = [&](FloatVector x) HWY_ATTR {
    return hn::IfThenZeroElse(hn::Lt(x, hn::Set(d, kScoreFloor)),
                              simd::HWY_NAMESPACE::exp_of_negative(d, x));
  };
  for (std::size_t i = 0; i < cells; i += kAcross) {
    const FloatVector left = weight(below(i));
    const FloatVector right = weight(below(i + kFloats));
    hn::Store(left, d, scores + i);
    hn::Store(right, d, scores + i + kFloats);
  }
}

/// Multiplies weights by their values' units. Returns their total before, and sets their norm
/// after.
HWY_INLINE float scale_by_values(float* weights, std::size_t cells, const float* value_units,
                                 float& norm) {
  const Floats d;
  FloatVector total = hn::Zero(d);
  FloatVector squares = hn::Zero(d);
  const auto scale = [&](std::size_t i, FloatVector weight) HWY_ATTR {
    // A hidden cell's unit may be anything.
    const auto hidden = hn::Eq(weight, hn::Zero(d));
    const auto scaled = hn::IfThenZeroElse(hidden, hn::Mul(weight, hn::Load(d, value_units + i)));
    hn::Store(scaled, d, weights + i);
    return scaled;
  };
  for (std::size_t i = 0; i < cells; i += kAcross) {
    const FloatVector left = hn::Load(d, weights + i);
    const FloatVector right = hn::Load(d, weights + i + kFloats);
    const FloatVector first = scale(i, left);
    const FloatVector second = scale(i + kFloats, right);
    total = hn::Add(total, hn::Add(left, right));
    squares = hn::Add(squares, hn::MulAdd(first, first, hn::Mul(second, second)));
  }
  norm = std::sqrt(sum_of(squares));
  return sum_of(total);
}

/// Rounds weights into the order of `value_depth`, and returns their unit.
HWY_INLINE float round_weights(const float* weights, std::size_t cells, float norm,
                               std::int16_t* out) {
  const Floats d;
  const Ints ints;
  const float unit = unit_for(norm, kSmallNorm);
  const FloatVector factor = hn::Set(d, 1 / unit);
  // Adding 2^23 leaves the nearest integer in a float's low bits.
  const auto rounded = [&](std::size_t i) HWY_ATTR {
    return hn::BitCast(ints, hn::MulAdd(hn::Load(d, weights + i), factor, hn::Set(d, 0x1p23F)));
  };
  for (std::size_t i = 0; i < cells; i += kAcross) {
    const auto odd = hn::BitCast(Shorts(), hn::ShiftLeft<16>(rounded(i + kFloats)));
    hn::Store(hn::OddEven(odd, hn::BitCast(Shorts(), rounded(i))), Shorts(), out + i);
  }
  return unit;
}

/// Adds the tile whose first cell is `start` to the partial results of a few queries.
void attend_to_tile(TileParts tile, TileParts next, std::size_t start, std::size_t head_size,
                    std::span<const Query> queries, float* partials) {
  const auto visible = [&](const Query& query) {
    return std::clamp(query.visible, start, start + kCells) - start;
  };
  Rows rows;
  std::size_t cells = 0;
  for (std::size_t i = 0; i < queries.size(); ++i) {
    cells = std::max(cells, hwy::RoundUpTo(visible(queries[i]), kAcross));
    for (std::size_t k = 0; k < head_size; k += kShorts) {
      hn::Store(hn::LoadU(Shorts(), queries[i].values + k), Shorts(),
                &rows.factors[i * kCells + k]);
    }
  }
  if (cells == 0) return;
  for (std::size_t i = 0; i < 2 * kCells; i += 16) __builtin_prefetch(next.key_units + i, 0, 2);
  const auto multiply = kMultiplyRows[queries.size() - 1];
  multiply(rows, {tile.keys, head_size, tile.values}, cells, head_size);

  // Each stage runs for all queries before the next, so that their latencies overlap.
  std::array<PartialTail, kMostQueries> tails;
  std::array<float, kMostQueries> norms;
  std::array<float, kMostQueries> units;
  const auto results = [&](std::size_t i) { return &rows.results[i * kCells]; };
  for (std::size_t i = 0; i < queries.size(); ++i) {
    tails[i].top = scale_by_keys(results(i), start, cells, queries[i], tile.key_units);
  }
  for (std::size_t i = 0; i < queries.size(); ++i) {
    exponentiate(results(i), cells, queries[i].unit, tails[i].top);
    tails[i].top *= queries[i].unit;
  }
  for (std::size_t i = 0; i < queries.size(); ++i) {
    tails[i].total = scale_by_values(results(i), cells, tile.value_units, norms[i]);
  }
  for (std::size_t i = 0; i < queries.size(); ++i) {
    units[i] = round_weights(results(i), cells, norms[i], &rows.factors[i * kCells]);
  }
  multiply(rows, {tile.values, kCells, next.keys}, head_size, cells);
  for (std::size_t i = 0; i < queries.size(); ++i) {
    if (visible(queries[i]) == 0) continue;
    add_to_partial(partials + i * partial_size(head_size), head_size, results(i), units[i],
                   tails[i]);
  }
}

/// Rotates and rounds a query or a key, and returns its unit.
HWY_INLINE float round_rotated(const float* values, std::size_t head_size, Rotation rotation,
                               std::int16_t* out) {
  const Floats d;
  alignas(64) std::array<float, kLargestHead> rotated;
  for (std::size_t i = 0; i < head_size; i += kFloats) {
    const FloatVector value = hn::LoadU(d, values + i);
    const FloatVector crossed = hn::Mul(hn::Reverse2(d, value), hn::LoadU(d, rotation.sines + i));
    hn::Store(hn::MulAdd(value, hn::LoadU(d, rotation.cosines + i), crossed), d, &rotated[i]);
  }
  const float norm = std::sqrt(sum_of_squares(rotated.data(), head_size));
  return round_to_shorts(rotated.data(), head_size, norm, kSmallNorm, out);
}

}  // namespace

void StoreInCell(KvTile tile, std::size_t cell, std::size_t head_size, const float* key,
                 const float* value, Rotation rotation) {
  const Floats d;
  const TileParts parts(tile, head_size);
  std::array<std::int16_t, kLargestHead> rounded;
  parts.key_units[cell] = round_rotated(key, head_size, rotation, rounded.data());
  for (std::size_t i = 0; i < head_size; i += 2) {
    std::memcpy(parts.keys + packed_index(cell, i, head_size), &rounded[i], 2 * sizeof rounded[i]);
  }

  FloatVector sizes = hn::Zero(d);
  for (std::size_t i = 0; i < head_size; i += kFloats) {
    sizes = hn::Max(sizes, hn::Abs(hn::LoadU(d, value + i)));
  }
  // A maximum can lose a NaN, which has to reach the logits.
  const float largest = std::isnan(sum_of_squares(value, head_size)) ? NAN : largest_of(sizes);
  parts.value_units[cell] =
      round_to_shorts(value, head_size, largest, kLargestValue, rounded.data());
  for (std::size_t i = 0; i < head_size; ++i) {
    parts.values[packed_index(i, value_depth(cell), kCells)] = rounded[i];
  }
}

void CopyCell(KvTile from, std::size_t from_cell, KvTile to, std::size_t to_cell,
              std::size_t head_size) {
  const TileParts source(from, head_size);
  const TileParts target(to, head_size);
  target.key_units[to_cell] = source.key_units[from_cell];
  target.value_units[to_cell] = source.value_units[from_cell];
  for (std::size_t i = 0; i < head_size; ++i) {
    target.keys[packed_index(to_cell, i, head_size)] =
        source.keys[packed_index(from_cell, i, head_size)];
    target.values[packed_index(i, value_depth(to_cell), kCells)] =
        source.values[packed_index(i, value_depth(from_cell), kCells)];
  }
}

void SetQuery(Query& query, std::size_t head_size, const float* values, Rotation rotation) {
  query.unit = round_rotated(values, head_size, rotation, query.values) /
               std::sqrt(static_cast<float>(head_size));
}

void Attend(const Segment& segment, std::size_t head_size, std::span<const Query> queries,
            float* partials) {
  const std::size_t stride = partial_size(head_size);
  for (std::size_t i = 0; i < queries.size(); ++i) start_partial(partials + i * stride, head_size);
  for (std::size_t tile = 0; tile < segment.tiles.size(); ++tile) {
    const KvTile next = tile + 1 < segment.tiles.size() ? segment.tiles[tile + 1] : segment.next;
    for (std::size_t i = 0; i < queries.size(); i += kMostQueries) {
      attend_to_tile({segment.tiles[tile], head_size}, {next, head_size},
                     segment.first_cell + tile * kCells, head_size,
                     queries.subspan(i, std::min(kMostQueries, queries.size() - i)),
                     partials + i * stride);
    }
  }
}

void JoinPartials(const float* partials, std::size_t count, std::size_t stride,
                  std::size_t head_size, float* output) {
  const Floats d;
  std::array<float, kLargestHead + 2> all;
  std::copy_n(partials, head_size + 2, all.begin());
  for (std::size_t i = 1; i < count; ++i) {
    const float* const more = partials + i * stride;
    add_to_partial(all.data(), head_size, more, 1, {more[head_size], more[head_size + 1]});
  }
  const FloatVector share = hn::Set(d, 1 / all[head_size + 1]);
  for (std::size_t i = 0; i < head_size; i += kFloats) {
    hn::StoreU(hn::Mul(hn::LoadU(d, &all[i]), share), d, output + i);
  }
}

#else

// Never called: without vectors, llama.cpp runs every model.
void StoreInCell(KvTile, std::size_t, std::size_t, const float*, const float*, Rotation) {}
void CopyCell(KvTile, std::size_t, KvTile, std::size_t, std::size_t) {}
void SetQuery(Query&, std::size_t, const float*, Rotation) {}
void Attend(const Segment&, std::size_t, std::span<const Query>, float*) {}
void JoinPartials(const float*, std::size_t, std::size_t, std::size_t, float*) {}

#endif
}  // namespace driftzip::integer::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftzip {
namespace integer {
HWY_EXPORT(StoreInCell);
HWY_EXPORT(CopyCell);
HWY_EXPORT(SetQuery);
HWY_EXPORT(Attend);
HWY_EXPORT(JoinPartials);
}  // namespace integer
using namespace integer;

void store_in_cell(KvTile tile, std::size_t cell, std::size_t head_size, const float* key,
                   const float* value, Rotation rotation) {
  assert(cell < KvTile::kCells && head_size % kHeadSizeStep == 0 && head_size <= kLargestHead);
  HWY_DYNAMIC_DISPATCH(StoreInCell)(tile, cell, head_size, key, value, rotation);
}

void copy_cell(KvTile from, std::size_t from_cell, KvTile to, std::size_t to_cell,
               std::size_t head_size) {
  assert(from_cell < KvTile::kCells && to_cell < KvTile::kCells);
  HWY_DYNAMIC_DISPATCH(CopyCell)(from, from_cell, to, to_cell, head_size);
}

void set_query(Query& query, std::size_t head_size, const float* values, Rotation rotation) {
  HWY_DYNAMIC_DISPATCH(SetQuery)(query, head_size, values, rotation);
}

void attend(const Segment& segment, std::size_t head_size, std::span<const Query> queries,
            float* partials) {
  HWY_DYNAMIC_DISPATCH(Attend)(segment, head_size, queries, partials);
}

void join_partials(const float* partials, std::size_t count, std::size_t stride,
                   std::size_t head_size, float* output) {
  assert(count > 0);
  HWY_DYNAMIC_DISPATCH(JoinPartials)(partials, count, stride, head_size, output);
}

}  // namespace driftzip
#endif
