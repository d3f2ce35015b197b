#include "coders/simd.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coders/simd.cpp"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace driftzip::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, Rivals::kPadding>;
using Words = hn::RebindToUnsigned<Floats>;
using Ints = hn::RebindToSigned<Floats>;
using OneFloat = hn::CappedTag<float, 1>;

/// e^x for x in [-72, 0], to a relative error under 1e-5, which the coders' slack covers. That and
/// the narrow range need about half the operations of Highway's own Exp.
template <class D>
HWY_INLINE hn::Vec<D> exp_of_negative(D d, hn::Vec<D> x) {
  const hn::RebindToSigned<D> ints;
  // Adding 1.5 * 2^23 rounds to an integer; 127 more leaves a float's exponent in the low bits.
  const auto rounder = hn::Set(d, 0x1.8p23F + 127);
  const auto rounded = hn::MulAdd(x, hn::Set(d, 1.44269504F), rounder);
  const auto octaves = hn::Sub(rounded, rounder);
  const auto rest = hn::NegMulAdd(octaves, hn::Set(d, 0.693147181F), x);
  auto series = hn::MulAdd(hn::Set(d, 0.041417060F), rest, hn::Set(d, 0.167907045F));
  series = hn::MulAdd(series, rest, hn::Set(d, 0.500048530F));
  series = hn::MulAdd(series, rest, hn::Set(d, 0.999963600F));
  series = hn::MulAdd(series, rest, hn::Set(d, 0.999999190F));
  return hn::Mul(series, hn::BitCast(d, hn::ShiftLeft<23>(hn::BitCast(ints, rounded))));
}

/// Unspecified if a logit is NaN.
float largest(const float* logits, std::size_t size) {
  const Floats d;
  const std::size_t lanes = hn::Lanes(d);
  auto most = hn::Set(d, -std::numeric_limits<float>::infinity());
  auto others = most;
  std::size_t i = 0;
  for (; i + 4 * lanes <= size; i += 4 * lanes) {
    const float* const at = logits + i;
    most = hn::Max(most, hn::Max(hn::LoadU(d, at), hn::LoadU(d, at + lanes)));
    others = hn::Max(others, hn::Max(hn::LoadU(d, at + 2 * lanes), hn::LoadU(d, at + 3 * lanes)));
  }
  float result = hn::GetLane(hn::MaxOfLanes(d, hn::Max(most, others)));
  for (; i < size; ++i) result = std::max(result, logits[i]);
  return result;
}

/// Exponentiates a whole number of vectors and returns their sum.
template <class D>
HWY_INLINE float exponentiate(D d, const float* logits, std::size_t size, float top, float* out) {
  auto sum = hn::Zero(d);
  for (std::size_t i = 0; i < size; i += hn::Lanes(d)) {
    const auto below = hn::Sub(hn::LoadU(d, logits + i), hn::Set(d, top));
    // Unlike Max, this lets a NaN through to the sum on every CPU.
    const auto floor = hn::Set(d, -72.0F);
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

bool Softmax(const float* logits, std::size_t size, float* row) {
  const float top = largest(logits, size);
  if (!std::isfinite(top)) return false;
  // Summing short stretches into a double keeps small terms from vanishing beside a large one.
  constexpr std::size_t kStretch = 512;
  const std::size_t whole = size - size % Rivals::kPadding;
  double total = 0;
  for (std::size_t i = 0; i < whole; i += kStretch) {
    total += exponentiate(Floats(), logits + i, std::min(kStretch, whole - i), top, row + i);
  }
  total += exponentiate(OneFloat(), logits + whole, size - whole, top, row + whole);
  if (std::isnan(total)) return false;
  Scale(row, size, static_cast<float>(1 / total));
  return true;
}

float CollectHeavy(const float* row, std::size_t size, float threshold, std::vector<Token>* heavy) {
  const Floats d;
  const std::size_t lanes = hn::Lanes(d);
  float lighter = 0;
  const auto sort_out = [&](std::size_t from, std::size_t to) {
    for (std::size_t y = from; y < to; ++y) {
      if (row[y] >= threshold) {
        heavy->push_back(static_cast<Token>(y));
      } else {
        lighter = std::max(lighter, row[y]);
      }
    }
  };
  auto light = hn::Zero(d);
  std::size_t i = 0;
  for (; i + 2 * lanes <= size; i += 2 * lanes) {
    const auto values = hn::Max(hn::LoadU(d, row + i), hn::LoadU(d, row + i + lanes));
    if (hn::AllTrue(d, hn::Lt(values, hn::Set(d, threshold)))) {
      light = hn::Max(light, values);
    } else {
      sort_out(i, i + 2 * lanes);
    }
  }
  sort_out(i, size);
  return std::max(lighter, hn::GetLane(hn::MaxOfLanes(d, light)));
}

std::size_t FindAbove(const float* row, std::size_t size, std::size_t from, float threshold) {
  const Floats d;
  const std::size_t lanes = hn::Lanes(d);
  for (; from + 2 * lanes <= size; from += 2 * lanes) {
    const auto values = hn::Max(hn::LoadU(d, row + from), hn::LoadU(d, row + from + lanes));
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

/// The exact test, for a rival that its slot alone could not clear.
bool is_late(const Rivals& rivals, const race::Longforms& longforms, Token rival, std::uint32_t top,
             double deadline) {
  if (rival == rivals.token || rival >= rivals.row.size()) return true;
  const std::uint32_t distance = top ^ longforms.of(rival);
  const double needed = deadline * race::weight_of(rivals.row[rival]);
  // d <= -ln(1 - d) <= d / (1 - d) settles most cases without a logarithm.
  const double fraction = (distance + 0.5) * 0x1p-32;
  if (fraction >= needed) return true;
  return fraction >= needed * (1 - fraction) && race::time_over(distance) >= needed;
}

bool AllRivalsLate(const Rivals& rivals, const race::Longforms& longforms, std::uint32_t top,
                   double deadline) {
  const Floats d;
  const Words words;
  const Ints ints;
  const std::size_t lanes = hn::Lanes(d);
  const auto mask = hn::Set(words, longforms.mask());
  const auto low_key = hn::Set(words, longforms.low_key());
  const auto high_key = hn::Set(words, longforms.high_key());
  const auto top_slot = hn::Set(words, top >> (32 - longforms.bits));
  // A rival `gap` slots from the stream needs a time of at least gap / 2^bits, so it is late
  // unless gap < reach * weight. The last factor covers the rounding of floats.
  const auto reach = static_cast<float>(deadline * (longforms.mask() + 1.0) * 1.0001);
  const auto within_reach = [&](auto gaps, auto weights) HWY_ATTR {
    return hn::Lt(hn::ConvertTo(d, hn::BitCast(ints, gaps)), hn::Mul(weights, hn::Set(d, reach)));
  };
  const auto all_late = [&](auto suspects, auto tokens) HWY_ATTR {
    if (hn::AllFalse(d, suspects)) return true;
    std::array<Token, Rivals::kPadding> listed{};
    std::array<std::uint8_t, 8> flags{};
    hn::StoreU(tokens, words, listed.data());
    hn::StoreMaskBits(d, suspects, flags.data());
    for (unsigned left = flags[0] | flags[1] << 8U; left != 0; left &= left - 1) {
      if (!is_late(rivals, longforms, listed[std::countr_zero(left)], top, deadline)) return false;
    }
    return true;
  };

  // Most stacks lose to one of the few heaviest rivals, so those go first.
  for (std::size_t i = 0; i < rivals.head.size(); i += lanes) {
    const auto tokens = hn::LoadU(words, &rivals.head[i]);
    auto x = hn::And(hn::Mul(hn::Xor(tokens, low_key), hn::Set(words, race::kFirstFactor)), mask);
    x = hn::Add(hn::Xor(x, hn::ShiftRightSame(x, longforms.shift())), high_key);
    const auto slots = hn::And(hn::Mul(x, hn::Set(words, race::kSecondFactor)), mask);
    const auto weights = hn::LoadU(d, &rivals.head_weights[i]);
    if (!all_late(within_reach(hn::Xor(slots, top_slot), weights), tokens)) return false;
  }

  // A light rival matters only in a slot next to the stream's: walk those.
  const auto walk =
      static_cast<std::uint32_t>(std::min<double>(longforms.mask(), reach * rivals.tail_weight));
  const auto last_token = hn::Set(words, static_cast<Token>(rivals.row.size() - 1));
  for (std::uint32_t gap = 0; gap <= walk; gap += lanes) {
    const auto gaps = hn::Add(hn::Iota(words, 0), hn::Set(words, gap));
    auto x = hn::Mul(hn::Xor(gaps, top_slot), hn::Set(words, race::kSecondInverse));
    x = hn::And(hn::Sub(x, high_key), mask);
    x = hn::Xor(x, hn::ShiftRightSame(x, longforms.shift()));
    x = hn::Xor(hn::Mul(x, hn::Set(words, race::kFirstInverse)), low_key);
    const auto tokens = hn::And(x, mask);
    const auto index = hn::BitCast(ints, hn::Min(tokens, last_token));
    const auto weights =
        hn::Max(hn::GatherIndex(d, rivals.row.data(), index), hn::Set(d, race::kWeightFloor));
    if (!all_late(within_reach(gaps, weights), tokens)) return false;
  }
  return true;
}

}  // namespace driftzip::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftzip::simd {

HWY_EXPORT(Softmax);
HWY_EXPORT(Scale);
HWY_EXPORT(CollectHeavy);
HWY_EXPORT(FindAbove);
HWY_EXPORT(NearestLongform);
HWY_EXPORT(AllRivalsLate);

bool softmax(std::span<const float> logits, std::span<float> row) {
  return HWY_DYNAMIC_DISPATCH(Softmax)(logits.data(), logits.size(), row.data());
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

bool all_rivals_late(const Rivals& rivals, const race::Longforms& longforms, std::uint32_t top,
                     double deadline) {
  return HWY_DYNAMIC_DISPATCH(AllRivalsLate)(rivals, longforms, top, deadline);
}

}  // namespace driftzip::simd
#endif
