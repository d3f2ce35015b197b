// Flash attention. Queries are packed into tiles, and the KV cache is crossed in blocks of cells,
// one for each cached token. A block gives a tile its scores, which become weights against the
// largest score so far; when that grows, the sums so far are scaled down to match. So the scores
// of the whole context never exist at once.
#include "engine/kernels/batch_attention.hpp"

#include <algorithm>
#include <array>
#include <cassert>
#include <limits>
#include <utility>
#include <vector>

#include "engine/kernels/tensor_rows.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/kernels/batch_attention.cpp"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

#include "base/exp_inline.hpp"

HWY_BEFORE_NAMESPACE();
namespace driftzip::attention::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, 16>;
using Vector = hn::Vec<Floats>;

constexpr std::size_t kCells = kAttentionCells;

/// A tile is two vectors of queries. Each of its rows holds one number for each of them.
HWY_INLINE std::size_t tile_size() { return 2 * hn::Lanes(Floats()); }

/// A matrix that is read one number at a time, and so may be transposed.
struct Factors {
  const float* data;
  std::size_t row_stride;
  std::size_t column_stride;
};

/// sums += factors × tile, where `factors` has a multiple of 4 `rows`, and `depth` columns.
HWY_INLINE void add_product(Factors factors, std::size_t rows, std::size_t depth, const float* tile,
                            float* sums) {
  const Floats d;
  const std::size_t vector_size = hn::Lanes(d);
  assert(rows % 4 == 0);
  for (std::size_t row = 0; row < rows; row += 4, sums += 8 * vector_size) {
    // Scalable vectors cannot be put in an array.
    const auto start = [&](std::size_t i) HWY_ATTR { return hn::LoadU(d, sums + i * vector_size); };
    Vector s0 = start(0), s1 = start(1), s2 = start(2), s3 = start(3);  // NOLINT(*-isolate-*)
    Vector s4 = start(4), s5 = start(5), s6 = start(6), s7 = start(7);  // NOLINT(*-isolate-*)
    for (std::size_t k = 0; k < depth; ++k) {
      const Vector left = hn::LoadU(d, tile + 2 * k * vector_size);
      const Vector right = hn::LoadU(d, tile + (2 * k + 1) * vector_size);
      const auto add = [&](std::size_t i, Vector& left_sum, Vector& right_sum) HWY_ATTR {
        const Vector factor =
            hn::Set(d, factors.data[(row + i) * factors.row_stride + k * factors.column_stride]);
        left_sum = hn::MulAdd(factor, left, left_sum);
        right_sum = hn::MulAdd(factor, right, right_sum);
      };
      add(0, s0, s1);
      add(1, s2, s3);
      add(2, s4, s5);
      add(3, s6, s7);
    }
    const auto keep = [&](std::size_t i, Vector left_sum, Vector right_sum) HWY_ATTR {
      hn::StoreU(left_sum, d, sums + 2 * i * vector_size);
      hn::StoreU(right_sum, d, sums + (2 * i + 1) * vector_size);
    };
    keep(0, s0, s1);
    keep(1, s2, s3);
    keep(2, s4, s5);
    keep(3, s6, s7);
  }
}

/// Exactly 0 for a masked score. A NaN gets through, so that it reaches the logits.
HWY_INLINE Vector weight_of(Vector below_top) {
  namespace exp = simd::HWY_NAMESPACE;
  return hn::IfThenZeroElse(hn::Lt(below_top, hn::Set(Floats(), exp::kLogitFloor)),
                            exp::exp_of_negative(Floats(), below_top));
}

/// Some neighbouring queries of one head, with their softmax over the cells so far.
struct Tile {
  std::size_t first;
  std::size_t count;
  std::vector<float> queries;
  std::vector<float> sums;  ///< Of weighted values.
  std::vector<float> tops;  ///< The largest score, which has weight 1.
  std::vector<float> totals;

  /// Turns a block's scores into weights, and scales the sums to match.
  HWY_INLINE void weigh(float* scores) {
    const Floats d;
    for (std::size_t at = 0; at < tile_size(); at += hn::Lanes(d)) {
      const Vector old_top = hn::LoadU(d, &tops[at]);
      Vector top = old_top;
      for (std::size_t i = at; i < kCells * tile_size(); i += tile_size()) {
        top = hn::Max(top, hn::LoadU(d, scores + i));
      }
      const Vector fading = weight_of(hn::Sub(old_top, top));
      Vector total = hn::Mul(hn::LoadU(d, &totals[at]), fading);
      for (std::size_t i = at; i < kCells * tile_size(); i += tile_size()) {
        const Vector weight = weight_of(hn::Sub(hn::LoadU(d, scores + i), top));
        hn::StoreU(weight, d, scores + i);
        total = hn::Add(total, weight);
      }
      hn::StoreU(top, d, &tops[at]);
      hn::StoreU(total, d, &totals[at]);
      float* const scaled = sums.data();
      for (std::size_t i = at, end = sums.size(); i < end; i += tile_size()) {
        hn::StoreU(hn::Mul(hn::LoadU(d, scaled + i), fading), d, scaled + i);
      }
    }
  }
};

HWY_INLINE Tile pack_tile(const ggml_tensor* queries, float scale, std::size_t sequence,
                          std::size_t head, std::size_t first, std::size_t count) {
  const std::size_t width = queries->ne[0];
  Tile tile{first,
            count,
            std::vector<float>(width * tile_size()),
            std::vector<float>(width * tile_size()),
            std::vector<float>(tile_size(), std::numeric_limits<float>::lowest()),
            std::vector<float>(tile_size())};
  for (std::size_t i = 0; i < count; ++i) {
    const float* const query = row_at<float>(queries, first + i, head, sequence);
    for (std::size_t k = 0; k < width; ++k) tile.queries[k * tile_size() + i] = query[k] * scale;
  }
  return tile;
}

/// Starts a block's scores at the mask's values. False if it hides them all.
HWY_INLINE bool start_scores(const ggml_tensor* mask, std::size_t sequence, const Tile& tile,
                             std::size_t cell, float* scores) {
  const auto biases = [&](std::size_t i) {
    return row_at<ggml_fp16_t>(mask, tile.first + i, 0, sequence) + cell;
  };
  ggml_fp16_t biased = 0;
  ggml_fp16_t seen = 0;
  for (std::size_t i = 0; i < tile.count; ++i) {
    const ggml_fp16_t* const row = biases(i);
#pragma omp simd reduction(| : biased, seen)
    for (std::size_t j = 0; j < kCells; ++j) {
      biased |= row[j];
      seen |= row[j] ^ kMinusInfinity;
    }
  }
  if (seen == 0) return false;
  std::fill_n(scores, kCells * tile_size(), 0);
  for (std::size_t i = 0; i < tile.count && biased != 0; ++i) {
    for (std::size_t j = 0; j < kCells; ++j) {
      const ggml_fp16_t bias = biases(i)[j];
      if (bias != 0) scores[j * tile_size() + i] = ggml_fp16_to_fp32(bias);
    }
  }
  return true;
}

HWY_INLINE void widen(const ggml_tensor* kv_cache, std::size_t sequence, std::size_t head,
                      std::size_t cell, float* block) {
  const Floats d;
  const hn::Rebind<hwy::float16_t, Floats> halves;
  const std::size_t width = kv_cache->ne[0];
  for (std::size_t i = 0; i < kCells; ++i) {
    const auto* const from = row_at<hwy::float16_t>(kv_cache, cell + i, head, sequence);
    const std::size_t next = std::min<std::size_t>(cell + i + kCells, kv_cache->ne[1] - 1);
    for (std::size_t k = 0; k < width; k += hn::Lanes(d)) {
      __builtin_prefetch(row_at<hwy::float16_t>(kv_cache, next, head, sequence) + k, 0, 2);
      hn::StoreU(hn::PromoteTo(d, hn::LoadU(halves, from + k)), d, block + i * width + k);
    }
  }
}

/// Queries `first` to `end` of one head of one sequence.
void Attend(const ggml_tensor* node, float scale, std::size_t sequence, std::size_t head,
            std::size_t first, std::size_t end) {
  const ggml_tensor* const queries = node->src[0];
  const ggml_tensor* const keys = node->src[1];
  const std::size_t width = keys->ne[0];
  const std::size_t shared_head = head / (queries->ne[2] / keys->ne[2]);
  assert(keys->ne[1] % kCells == 0 && width % hn::Lanes(Floats()) == 0);
  std::vector<Tile> tiles;
  for (std::size_t at = first; at < end; at += tile_size()) {
    tiles.push_back(pack_tile(queries, scale, sequence, head, at, std::min(tile_size(), end - at)));
  }

  std::vector<float> key_block(kCells * width);
  std::vector<float> value_block(kCells * width);
  HWY_ALIGN std::array<float, kCells * 2 * hn::MaxLanes(Floats())> scores;
  for (std::int64_t cell = 0; cell < keys->ne[1]; cell += kCells) {
    bool widened = false;
    for (Tile& tile : tiles) {
      if (!start_scores(node->src[3], sequence, tile, cell, scores.data())) continue;
      if (!std::exchange(widened, true)) {
        widen(keys, sequence, shared_head, cell, key_block.data());
        widen(node->src[2], sequence, shared_head, cell, value_block.data());
      }
      add_product({key_block.data(), width, 1}, kCells, width, tile.queries.data(), scores.data());
      tile.weigh(scores.data());
      add_product({value_block.data(), 1, width}, width, kCells, scores.data(), tile.sums.data());
    }
  }

  for (const Tile& tile : tiles) {
    for (std::size_t i = 0; i < tile.count; ++i) {
      auto* const out = row_at<float>(node, head, tile.first + i, sequence);
      const float share = 1 / tile.totals[i];
      for (std::size_t k = 0; k < width; ++k) out[k] = tile.sums[k * tile_size() + i] * share;
    }
  }
}

}  // namespace driftzip::attention::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftzip {
namespace attention {
HWY_EXPORT(Attend);
}  // namespace attention

// Later queries see more cells, so threads take turns and each gets some of every kind.
void attend_batch(ggml_tensor* node, float scale, int thread, int threads) {
  using namespace attention;
  constexpr std::size_t kMostQueries = 128;
  const std::size_t queries = node->src[0]->ne[1];
  const std::size_t heads = node->src[0]->ne[2];
  const std::size_t all_heads = heads * node->src[0]->ne[3];
  const std::size_t jobs = all_heads * ((queries + kMostQueries - 1) / kMostQueries);
  for (std::size_t job = thread; job < jobs; job += threads) {
    const std::size_t first = job / all_heads * kMostQueries;
    const std::size_t end = std::min(queries, first + kMostQueries);
    HWY_DYNAMIC_DISPATCH(Attend)(node, scale, job % all_heads / heads, job % heads, first, end);
  }
}

}  // namespace driftzip
#endif
