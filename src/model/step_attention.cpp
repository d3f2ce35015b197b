#include "model/step_attention.hpp"

#include <ggml-cpp.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <vector>

#include "coders/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "model/step_attention.cpp"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace driftzip::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, 16>;
using Half = hwy::float16_t;

template <class Value>
Value* at(const ggml_tensor* tensor, std::size_t i1, std::size_t i2, std::size_t i3) {
  return reinterpret_cast<Value*>(static_cast<char*>(tensor->data) + i1 * tensor->nb[1] +
                                  i2 * tensor->nb[2] + i3 * tensor->nb[3]);
}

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

  const auto* const mask = at<ggml_fp16_t>(node->src[3], query, 0, sequence);
  constexpr ggml_fp16_t kMinusInfinity = 0xFC00;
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
  // follow.
  const auto fetch = [&](const ggml_tensor* cache, std::size_t i, std::size_t head) {
    const std::size_t shared = shared_head[head - first];
    const Half* const ahead = at<Half>(cache, cells[std::min(i + 4, count - 1)], shared, sequence);
    for (std::size_t j = 0; j < width; j += 32) __builtin_prefetch(ahead + j);
    return at<Half>(cache, cells[i], shared, sequence);
  };

  for (std::size_t i = 0; i < count; ++i) {
    const float bias = mask[cells[i]] == 0 ? 0 : ggml_fp16_to_fp32(mask[cells[i]]);
    for (std::size_t head = first; head < end; ++head) {
      const float* const q = at<float>(queries, query, head, sequence);
      const Half* const k = fetch(keys, i, head);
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
    std::fill_n(at<float>(node, head, query, sequence), width, sound ? 0 : NAN);
  }
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t head = first; head < end; ++head) {
      auto* const out = at<float>(node, head, query, sequence);
      const Half* const v = fetch(values, i, head);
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

namespace {

/// Each thread takes an equal run of all sequences' heads.
void compute(ggml_tensor* node, int thread, int threads, void* scale_bits) {
  const auto scale =
      std::bit_cast<float>(static_cast<std::uint32_t>(std::bit_cast<std::uintptr_t>(scale_bits)));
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

bool is_plain_step(const ggml_tensor* node) {
  constexpr std::int64_t kMostQueries = 4;
  if (node->op != GGML_OP_FLASH_ATTN_EXT) return false;
  const auto& [queries, keys, values, mask, sinks] =
      std::array{node->src[0], node->src[1], node->src[2], node->src[3], node->src[4]};
  // The parameters are the scale, then ALiBi's slope and a cap on the logits.
  return node->op_params[1] == 0 && node->op_params[2] == 0 && sinks == nullptr &&
         mask != nullptr && mask->type == GGML_TYPE_F16 && mask->ne[2] == 1 &&
         queries->type == GGML_TYPE_F32 && queries->ne[1] <= kMostQueries &&
         keys->type == GGML_TYPE_F16 && values->type == GGML_TYPE_F16 &&
         ggml_are_same_shape(keys, values) && keys->ne[0] % 16 == 0 &&
         keys->ne[3] == queries->ne[3] && mask->ne[3] == queries->ne[3];
}

}  // namespace

// The engine asks about each node before it runs any. "No" means that it need not pause there.
bool substitute_step_attention(ggml_tensor* node, bool asking, void* /*unused*/) {
  if (!asking || !is_plain_step(node)) return !asking;
  // The layout of a custom node's parameters is private, so have ggml make one and copy them.
  const ggml_context_ptr scratch(ggml_init({ggml_tensor_overhead(), nullptr, true}));
  const auto scale_bits = std::uintptr_t{static_cast<std::uint32_t>(node->op_params[0])};
  const ggml_tensor* const custom =
      ggml_custom_4d(scratch.get(), GGML_TYPE_F32, 1, 1, 1, 1, nullptr, 0, compute,
                     GGML_N_TASKS_MAX, std::bit_cast<void*>(scale_bits));
  node->op = custom->op;
  std::ranges::copy(custom->op_params, std::begin(node->op_params));
  return false;
}

}  // namespace driftzip
#endif
