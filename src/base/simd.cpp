// Highway compiles the first half of this file once for each instruction set, by including the file
// again. The second half, compiled once, calls the best of them that the CPU can run.
#include "base/simd.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cmath>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "base/simd.cpp"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

#include "base/exp_inline.hpp"

HWY_BEFORE_NAMESPACE();
namespace driftzip::simd::HWY_NAMESPACE {

using Floats = hn::CappedTag<float, kMaxVectorWidth>;
using Words = hn::RebindToUnsigned<Floats>;
using EightFloats = hn::CappedTag<float, 8>;
using OneFloat = hn::CappedTag<float, 1>;

/// The softmax reads each tile from memory once, and fetches another while it computes.
constexpr std::size_t kTile = 512;

/// Unspecified if a logit is NaN.
HWY_INLINE float largest(const float* logits, std::size_t size) {
  const Floats d;
  const std::size_t width = hn::Lanes(d);
  auto most = hn::Set(d, -std::numeric_limits<float>::infinity());
  auto others = most;
  std::size_t i = 0;
  for (; i + 4 * width <= size; i += 4 * width) {
    const float* const at = logits + i;
    most = hn::Max(most, hn::Max(hn::LoadU(d, at), hn::LoadU(d, at + width)));
    others = hn::Max(others, hn::Max(hn::LoadU(d, at + 2 * width), hn::LoadU(d, at + 3 * width)));
  }
  float result = hn::GetLane(hn::MaxOfLanes(d, hn::Max(most, others)));
  for (; i < size; ++i) result = std::max(result, logits[i]);
  return result;
}

/// Exponentiates a whole number of vectors and returns their sum.
template <class D>
HWY_INLINE float exponentiate(D d, const float* logits, const float* ahead, std::size_t size,
                              float top, float* out) {
  auto sum = hn::Zero(d);
  for (std::size_t i = 0; i < size; i += hn::Lanes(d)) {
    __builtin_prefetch(ahead + i);
    const auto below = hn::Sub(hn::LoadU(d, logits + i), hn::Set(d, top));
    // Unlike Max, this lets a NaN through to the sum on every CPU.
    const auto floor = hn::Set(d, kLogitFloor);
    const auto value = exp_of_negative(d, hn::IfThenElse(hn::Lt(below, floor), floor, below));
    hn::StoreU(value, d, out + i);
    sum = hn::Add(sum, value);
  }
  return hn::GetLane(hn::SumOfLanes(d, sum));
}

void Scale(float* values, std::size_t size, float factor) {
  const Floats d;
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= size; i += hn::Lanes(d)) {
    hn::StoreU(hn::Mul(hn::LoadU(d, values + i), hn::Set(d, factor)), d, values + i);
  }
  for (; i < size; ++i) values[i] *= factor;
}

HWY_INLINE void raise_and_scale(float* values, std::size_t size, float least, float factor) {
  const Floats d;
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= size; i += hn::Lanes(d)) {
    const auto raised = hn::Max(hn::LoadU(d, values + i), hn::Set(d, least));
    hn::StoreU(hn::Mul(raised, hn::Set(d, factor)), d, values + i);
  }
  for (; i < size; ++i) values[i] = std::max(values[i], least) * factor;
}

bool HasWideVectors() { return hn::Lanes(Floats()) > hn::Lanes(EightFloats()); }

bool Softmax(const float* logits, std::size_t size, float* row, SoftmaxOrder order) {
  assert(size <= kMaxVocabulary);
  // The first pass takes each tile against the largest logit up to its end, so that it needs no
  // pass of its own to find the largest of all. The second corrects for that, and divides.
  std::array<float, kMaxVocabulary / kTile> tops;
  float top = std::numeric_limits<float>::lowest();
  double total = 0;  // In a float, small terms would vanish beside a large one.
  for (std::size_t at = 0; at < size; at += kTile) {
    const std::size_t count = std::min(kTile, size - at);
    const std::size_t whole = count - count % kMaxVectorWidth;
    if (const float most = largest(logits + at, count); most > top) {
      total *= std::exp(static_cast<double>(top) - most);
      top = most;
    }
    tops.at(at / kTile) = top;
    const float* const ahead = logits + std::min(at + 2 * kTile, size - count);
    // NOLINTBEGIN(bugprone-branch-clone): they differ only where vectors are wider.
    total += order == SoftmaxOrder::kAvx2
                 ? exponentiate(EightFloats(), logits + at, ahead, whole, top, row + at)
                 : exponentiate(Floats(), logits + at, ahead, whole, top, row + at);
    // NOLINTEND(bugprone-branch-clone)
    if (whole == count) continue;
    total +=
        exponentiate(OneFloat(), logits + at + whole, ahead, count - whole, top, row + at + whole);
  }
  // The largest logit adds 1, unless it is infinite or one is NaN.
  if (!(total > 0.5)) return false;

  float least = 0;
  float factor = 0;
  for (std::size_t at = 0, i = 0; at < size; at += kTile, ++i) {
    if (i == 0 || tops[i] != tops[i - 1]) {
      const double below = std::max<double>(static_cast<double>(tops[i]) - top, kLogitFloor);
      least = static_cast<float>(std::exp(kLogitFloor - below));
      factor = static_cast<float>(std::exp(below) / total);
    }
    raise_and_scale(row + at, std::min(kTile, size - at), least, factor);
  }
  return true;
}

float CollectHeavy(const float* row, std::size_t size, float threshold, std::vector<Token>* heavy) {
  const Floats d;
  const std::size_t width = hn::Lanes(d);
  const auto limit = hn::Set(d, threshold);
  auto light = hn::Zero(d);
  std::size_t i = 0;
  for (; i + 2 * width <= size; i += 2 * width) {
    const auto larger = hn::Max(hn::LoadU(d, row + i), hn::LoadU(d, row + i + width));
    if (hn::AllTrue(d, hn::Lt(larger, limit))) {
      light = hn::Max(light, larger);
      continue;
    }
    for (const std::size_t at : {i, i + width}) {
      const auto values = hn::LoadU(d, row + at);
      const auto is_heavy = hn::Ge(values, limit);
      light = hn::Max(light, hn::IfThenZeroElse(is_heavy, values));
      std::array<std::uint8_t, 8> flags{};
      hn::StoreMaskBits(d, is_heavy, flags.data());
      for (unsigned left = flags[0] | flags[1] << 8U; left != 0; left &= left - 1) {
        heavy->push_back(static_cast<Token>(at + std::countr_zero(left)));
      }
    }
  }
  float lighter = hn::GetLane(hn::MaxOfLanes(d, light));
  for (; i < size; ++i) {
    if (row[i] >= threshold) {
      heavy->push_back(static_cast<Token>(i));
    } else {
      lighter = std::max(lighter, row[i]);
    }
  }
  return lighter;
}

std::size_t FindAbove(const float* row, std::size_t size, std::size_t from, float threshold) {
  const Floats d;
  const std::size_t width = hn::Lanes(d);
  for (; from + 2 * width <= size; from += 2 * width) {
    const auto values = hn::Max(hn::LoadU(d, row + from), hn::LoadU(d, row + from + width));
    if (!hn::AllFalse(d, hn::Gt(values, hn::Set(d, threshold)))) break;
  }
  while (from < size && row[from] <= threshold) ++from;
  return from;
}

std::uint32_t NearestLongform(const float* row, const std::uint32_t* longforms, std::size_t size,
                              float low, float high, std::uint32_t target, std::uint32_t least) {
  const Floats d;
  const Words words;
  // Subtracting `least` wraps the distances below it around to the far end.
  const auto none = hn::Set(words, UINT32_MAX);
  auto nearest = none;
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= size; i += hn::Lanes(d)) {
    const auto p = hn::LoadU(d, row + i);
    const auto inside = hn::And(hn::Gt(p, hn::Set(d, low)), hn::Le(p, hn::Set(d, high)));
    const auto distance = hn::Xor(hn::LoadU(words, longforms + i), hn::Set(words, target));
    const auto shifted = hn::Sub(distance, hn::Set(words, least));
    nearest = hn::Min(nearest, hn::IfThenElse(hn::RebindMask(words, inside), shifted, none));
  }
  std::uint32_t result = hn::GetLane(hn::MinOfLanes(words, nearest));
  for (; i < size; ++i) {
    if (row[i] > low && row[i] <= high) result = std::min(result, (longforms[i] ^ target) - least);
  }
  return result == UINT32_MAX ? result : result + least;
}

}  // namespace driftzip::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftzip::simd {

HWY_EXPORT(HasWideVectors);
HWY_EXPORT(Softmax);
HWY_EXPORT(Scale);
HWY_EXPORT(CollectHeavy);
HWY_EXPORT(FindAbove);
HWY_EXPORT(NearestLongform);

bool has_wide_vectors() { return HWY_DYNAMIC_DISPATCH(HasWideVectors)(); }

bool softmax(std::span<const float> logits, std::span<float> row, SoftmaxOrder order) {
  return HWY_DYNAMIC_DISPATCH(Softmax)(logits.data(), logits.size(), row.data(), order);
}

void scale(std::span<float> values, float factor) {
  HWY_DYNAMIC_DISPATCH(Scale)(values.data(), values.size(), factor);
}

float collect_heavy(Row row, float threshold, std::vector<Token>& heavy) {
  return HWY_DYNAMIC_DISPATCH(CollectHeavy)(row.data(), row.size(), threshold, &heavy);
}

Token find_above(Row row, Token from, float threshold) {
  return static_cast<Token>(
      HWY_DYNAMIC_DISPATCH(FindAbove)(row.data(), row.size(), from, threshold));
}

std::uint32_t nearest_longform(Row row, std::span<const std::uint32_t> longforms, float low,
                               float high, std::uint32_t target, bool skip_exact) {
  return HWY_DYNAMIC_DISPATCH(NearestLongform)(row.data(), longforms.data(), row.size(), low, high,
                                               target, skip_exact ? 1 : 0);
}

}  // namespace driftzip::simd
#endif
