// Scales the two factors of a product so that its 32-bit sums cannot overflow. Each of those sums
// takes only one pair of columns from each vector, so the norms that count are of such subsets.
#include <algorithm>
#include <cassert>

#include "engine/kernels/q8_product.hpp"
#include "engine/kernels/targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/kernels/q8_factors.cpp"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

#include "engine/kernels/integer_inline.hpp"

HWY_BEFORE_NAMESPACE();
namespace driftzip::integer::HWY_NAMESPACE {
#if DRIFTZIP_HAS_VECTORS

/// Turns the F16 scales of one group of a panel into 15-bit fractions, in place.
void ShareScales(std::int16_t* scales, std::size_t blocks, float* units) {
  const Floats d;
  const hn::Rebind<std::int16_t, Floats> narrow;
  const auto scale = [&](std::size_t at) HWY_ATTR {
    const hn::Rebind<hwy::float16_t, Floats> halves;
    const auto bits = hn::LoadU(narrow, scales + at);
    const auto* const half = reinterpret_cast<const hwy::float16_t*>(scales + at);
    // Where Highway widens without the CPU's help, it would make infinity and NaN finite.
    const auto size = hn::And(hn::PromoteTo(Ints(), bits), hn::Set(Ints(), 0x7FFF));
    return hn::IfThenElse(hn::RebindMask(d, hn::Gt(size, hn::Set(Ints(), 0x7BFF))), hn::Set(d, NAN),
                          hn::PromoteTo(d, hn::LoadU(halves, half)));
  };
  // One sum takes this many columns of each block. Counting at least four keeps fractions below 1.
  constexpr float kColumnsInASum = std::max<std::size_t>(4, kQ8Columns / kFloats);
  for (std::size_t row = 0; row < kPanelRows; row += kFloats) {
    FloatVector squares = hn::Set(d, 1e-30F);
    for (std::size_t at = row; at < blocks * kPanelRows; at += kPanelRows) {
      squares = hn::MulAdd(scale(at), scale(at), squares);
    }
    // No value is beyond 128, so the norm of the weights in a sum is at most 128 times this.
    const FloatVector bound = hn::Sqrt(hn::Mul(squares, hn::Set(d, kColumnsInASum)));
    hn::StoreU(hn::Mul(bound, hn::Set(d, 128 / kLargeNorm)), d, units + row);
    const FloatVector factor = hn::Div(hn::Set(d, kLargeNorm), bound);
    for (std::size_t at = row; at < blocks * kPanelRows; at += kPanelRows) {
      const auto fraction = hn::NearestInt(hn::Mul(scale(at), factor));
      hn::StoreU(hn::DemoteTo(narrow, fraction), narrow, scales + at);
    }
  }
}

float RoundGroup(const float* inputs, std::size_t size, std::int16_t* out) {
  const Floats d;
  FloatVector low = hn::Zero(d);
  FloatVector high = hn::Zero(d);
  for (std::size_t i = 0; i < size; i += kShorts) {
    low = hn::MulAdd(hn::LoadU(d, inputs + i), hn::LoadU(d, inputs + i), low);
    high = hn::MulAdd(hn::LoadU(d, inputs + i + kFloats), hn::LoadU(d, inputs + i + kFloats), high);
  }
  low = hn::Add(low, hn::Reverse2(d, low));
  high = hn::Add(high, hn::Reverse2(d, high));
  // A maximum can lose a NaN, which has to reach the logits.
  const bool sound = !std::isnan(sum_of(hn::Add(low, high)));
  const float norm = sound ? std::sqrt(largest_of(hn::Max(low, high))) : NAN;
  return round_to_shorts(inputs, size, norm, kSmallNorm, out);
}

void Normalize(std::span<const float> inputs, const float* gains, float epsilon, float* outputs) {
  const Floats d;
  const float mean = sum_of_squares(inputs.data(), inputs.size()) / inputs.size();
  const FloatVector factor = hn::Set(d, 1 / std::sqrt(mean + epsilon));
  for (std::size_t i = 0; i < inputs.size(); i += kFloats) {
    const FloatVector scaled = hn::Mul(hn::LoadU(d, &inputs[i]), factor);
    hn::StoreU(hn::Mul(scaled, hn::LoadU(d, gains + i)), d, outputs + i);
  }
}

#else

// Never called: without vectors, llama.cpp runs every model.
void ShareScales(std::int16_t*, std::size_t, float*) {}
float RoundGroup(const float*, std::size_t, std::int16_t*) { return 0; }
void Normalize(std::span<const float>, const float*, float, float*) {}

#endif

bool HasVectors() { return DRIFTZIP_HAS_VECTORS; }

}  // namespace driftzip::integer::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftzip {
namespace integer {
HWY_EXPORT(ShareScales);
HWY_EXPORT(RoundGroup);
HWY_EXPORT(Normalize);
HWY_EXPORT(HasVectors);
}  // namespace integer
using namespace integer;

bool has_integer_kernels() { return HWY_DYNAMIC_DISPATCH(HasVectors)(); }

ColumnGroups::ColumnGroups(std::size_t all)
    : columns(all),
      count(hwy::DivCeil(all, kWidest)),
      widest(hwy::RoundUpTo(hwy::DivCeil(all, count), kQ8Columns)) {
  assert(columns % kQ8Columns == 0 && first(count - 1) < columns);
}

void Q8Matrix::prepare() {
  const ColumnGroups groups(columns);
  const std::size_t row_blocks = columns / kQ8Columns;
  fractions.resize(panels() * kPanelRows * row_blocks);
  units.resize(panels() * kPanelRows * groups.count);
  for (std::size_t panel = 0; panel < panels(); ++panel) {
    std::int16_t* const scales = &fractions[panel * kPanelRows * row_blocks];
    for (std::size_t i = 0; i < std::min(kPanelRows, rows - panel * kPanelRows); ++i) {
      const Q8Block* const from = row(panel * kPanelRows + i);
      for (std::size_t block = 0; block < row_blocks; ++block) {
        scales[block * kPanelRows + i] = static_cast<std::int16_t>(from[block].scale);
      }
    }
    for (std::size_t group = 0; group < groups.count; ++group) {
      HWY_DYNAMIC_DISPATCH(ShareScales)
      (scales + groups.first(group) / kQ8Columns * kPanelRows, groups.width(group) / kQ8Columns,
       &units[(panel * groups.count + group) * kPanelRows]);
    }
  }
}

void Activations::set(std::size_t token, const float* inputs) {
  assert(token * groups.count < units.size());
  std::int16_t* const rounded = values.data() + token * groups.columns;
  for (std::size_t group = 0; group < groups.count; ++group) {
    const std::size_t first = groups.first(group);
    units[token * groups.count + group] =
        HWY_DYNAMIC_DISPATCH(RoundGroup)(inputs + first, groups.width(group), rounded + first);
  }
}

void normalize(std::span<const float> inputs, const float* gains, float epsilon, float* outputs) {
  assert(inputs.size() % kQ8Columns == 0);
  HWY_DYNAMIC_DISPATCH(Normalize)(inputs, gains, epsilon, outputs);
}

}  // namespace driftzip
#endif
