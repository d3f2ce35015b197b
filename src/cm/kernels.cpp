// Highway compiles the first half of this file once for each instruction set.
#include "cm/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cm/kernels.cpp"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace driftzip::cm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Signed = hn::CappedTag<std::int32_t, kVector>;
// Products and sums are unsigned, as only those may wrap where Highway falls back on plain C++.
using Unsigned = hn::RebindToUnsigned<Signed>;

HWY_INLINE hn::Vec<Unsigned> load(const std::int32_t* from) {
  return hn::BitCast(Unsigned(), hn::LoadU(Signed(), from));
}

template <int kBits>
HWY_INLINE hn::Vec<Unsigned> shift_with_sign(hn::Vec<Unsigned> value) {
  return hn::BitCast(Unsigned(), hn::ShiftRight<kBits>(hn::BitCast(Signed(), value)));
}

void Dot(const std::int32_t* inputs, std::size_t size, std::int32_t* const* sets, std::size_t count,
         std::int32_t* sums) {
  const Unsigned d;
  for (std::size_t k = 0; k < count; ++k) {
    const std::int32_t* const weights = sets[k];
    auto sum = hn::Zero(d);
    for (std::size_t i = 0; i < size; i += hn::Lanes(d)) {
      sum = hn::Add(sum, hn::Mul(load(inputs + i), shift_with_sign<8>(load(weights + i))));
    }
    sums[k] = static_cast<std::int32_t>(hn::GetLane(hn::SumOfLanes(d, sum))) >> 14;
  }
}

void Train(const std::int32_t* inputs, std::size_t size, std::int32_t* const* sets,
           std::size_t count, const std::int32_t* steps) {
  const Unsigned d;
  const auto half = hn::Set(d, 2048);
  for (std::size_t k = 0; k < count; ++k) {
    if (steps[k] == 0) continue;
    std::int32_t* const weights = sets[k];
    const auto step = hn::Set(d, static_cast<std::uint32_t>(steps[k]));
    for (std::size_t i = 0; i < size; i += hn::Lanes(d)) {
      const auto change = shift_with_sign<12>(hn::Add(hn::Mul(load(inputs + i), step), half));
      hn::StoreU(hn::BitCast(Signed(), hn::Add(load(weights + i), change)), Signed(), weights + i);
    }
  }
}

void Ask(const std::uint8_t* bytes, std::size_t size, std::uint8_t mask, std::uint8_t value,
         std::uint8_t* answers) {
#if HWY_TARGET == HWY_SCALAR
  for (std::size_t i = 0; i < size; i += 8) {
    unsigned eight = 0;
    for (unsigned k = 0; k < 8; ++k) eight |= ((bytes[i + k] & mask) == value ? 1U : 0U) << k;
    answers[i / 8] = static_cast<std::uint8_t>(eight);
  }
#else
  const hn::CappedTag<std::uint8_t, 64> d;
  for (std::size_t i = 0; i < size; i += hn::Lanes(d)) {
    const auto masked = hn::And(hn::LoadU(d, bytes + i), hn::Set(d, mask));
    hn::StoreMaskBits(d, hn::Eq(masked, hn::Set(d, value)), answers + i / 8);
  }
#endif
}

void FillKernels(Kernels* kernels) { *kernels = {&Dot, &Train, &Ask}; }

}  // namespace driftzip::cm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftzip::cm {

HWY_EXPORT(FillKernels);

Kernels best_kernels() {
  Kernels kernels{};
  HWY_DYNAMIC_DISPATCH(FillKernels)(&kernels);
  return kernels;
}

}  // namespace driftzip::cm
#endif
