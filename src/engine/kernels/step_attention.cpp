// Three passes for each query: the scores of all the cells that the mask shows, a softmax for each
// head, and the weighted sum of the values, in F32. The first and the last go through the KV cache
// cell by cell, with the heads in the inner loop, which is the order in which it lies in memory.
#include "engine/kernels/step_attention.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <vector>

#include "base/simd.hpp"
#include "engine/kernels/tensor_rows.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/kernels/step_attention.cpp"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace driftzip::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, 16>;
using Half = hwy::float16_t;

HWY_INLINE hn::Vec<Floats> load(const Half* halves) {
  return hn::PromoteTo(Floats(), hn::LoadU(hn::Rebind<Half, Floats>(), halves));
}

/// Heads `first` to `end` of one query of one sequence.
void Attend(const ggml_tensor* node, float scale, std::size_t sequence, std::size_t query,
            std::size_t first, std::size_t end) {
  const Floats d;
  const ggml_tensor* const queries = node->src[0];
  const ggml_tensor* const keys = node->src[1];
  const ggml_tensor* const values = node->src[2];
  const std::size_t width = keys->ne[0];
  const std::size_t sharing = queries->ne[2] / keys->ne[2];
  assert(first < end && width % hn::Lanes(d) == 0);

  const auto* const mask = row_at<ggml_fp16_t>(node->src[3], query, 0, sequence);
  std::vector<std::size_t> cells;
  cells.reserve(keys->ne[1]);
  for (std::int64_t cell = 0; cell < keys->ne[1]; ++cell) {
    if (mask[cell] != kMinusInfinity) cells.push_back(cell);
  }
  const std::size_t count = cells.size();
  std::vector<float> weights((end - first) * count);
  std::vector<std::size_t> shared_head;
  for (std::size_t head = first; head < end; ++head) shared_head.push_back(head / sharing);
  // A thread reads only its own part of each cell, which is too broken a pattern for the CPU to
  // follow, so it prefetches.
  const auto read_cell = [&](const ggml_tensor* kv_cache, std::size_t i, std::size_t head) {
    const std::size_t shared = shared_head[head - first];
    const Half* const ahead =
        row_at<Half>(kv_cache, cells[std::min(i + 4, count - 1)], shared, sequence);
    for (std::size_t j = 0; j < width; j += 32) __builtin_prefetch(ahead + j);
    return row_at<Half>(kv_cache, cells[i], shared, sequence);
  };

  for (std::size_t i = 0; i < count; ++i) {
    const float bias = mask[cells[i]] == 0 ? 0 : ggml_fp16_to_fp32(mask[cells[i]]);
    for (std::size_t head = first; head < end; ++head) {
      const float* const q = row_at<float>(queries, query, head, sequence);
      const Half* const k = read_cell(keys, i, head);
      auto sum = hn::Zero(d);
      for (std::size_t j = 0; j < width; j += hn::Lanes(d)) {
        sum = hn::MulAdd(hn::LoadU(d, q + j), load(k + j), sum);
      }
      weights[(head - first) * count + i] = hn::GetLane(hn::SumOfLanes(d, sum)) * scale + bias;
    }
  }
  for (std::size_t head = first; head < end; ++head) {
    const std::span<float> row = std::span(weights).subspan((head - first) * count, count);
    // NaN must reach the logits, where it is reported.
    const bool sound = row.empty() || simd::softmax(row, row);
    std::fill_n(row_at<float>(node, head, query, sequence), width, sound ? 0 : NAN);
  }
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t head = first; head < end; ++head) {
      auto* const out = row_at<float>(node, head, query, sequence);
      const Half* const v = read_cell(values, i, head);
      const auto weight = hn::Set(d, weights[(head - first) * count + i]);
      for (std::size_t j = 0; j < width; j += hn::Lanes(d)) {
        hn::StoreU(hn::MulAdd(weight, load(v + j), hn::LoadU(d, out + j)), d, out + j);
      }
    }
  }
}

}  // namespace driftzip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftzip {

HWY_EXPORT(Attend);

// Each thread takes an equal run of all sequences' heads.
void attend_step(ggml_tensor* node, float scale, int thread, int threads) {
  const ggml_tensor* const queries = node->src[0];
  const std::size_t heads = queries->ne[2];
  const std::size_t all = heads * queries->ne[3];
  const std::size_t end = all * (thread + 1) / threads;
  for (std::size_t at = all * thread / threads; at < end;) {
    const std::size_t count = std::min(end - at, heads - at % heads);
    for (std::int64_t query = 0; query < queries->ne[1]; ++query) {
      HWY_DYNAMIC_DISPATCH(Attend)(node, scale, at / heads, query, at % heads, at % heads + count);
    }
    at += count;
  }
}

}  // namespace driftzip
#endif
