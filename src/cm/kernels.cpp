// Highway compiles the first half of this file once for each instruction set.
#include "cm/kernels.hpp"

#include <array>
#include <bit>
#include <span>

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

HWY_INLINE std::int32_t total(hn::Vec<Unsigned> products) {
  return static_cast<std::int32_t>(hn::GetLane(hn::SumOfLanes(Unsigned(), products))) >> 14;
}

/// Several sets at once, which then share the loads of the inputs.
template <std::size_t kSets>
HWY_INLINE void dot_sets(const std::int32_t* inputs, std::size_t size, std::int32_t* const* sets,
                         std::int32_t* sums) {
  const Unsigned d;
  auto a = hn::Zero(d);
  auto b = a;
  auto c = a;
  for (std::size_t i = 0; i < size; i += hn::Lanes(d)) {
    const auto input = load(inputs + i);
    a = hn::Add(a, hn::Mul(input, shift_with_sign<8>(load(sets[0] + i))));
    if constexpr (kSets == 3) {
      b = hn::Add(b, hn::Mul(input, shift_with_sign<8>(load(sets[1] + i))));
      c = hn::Add(c, hn::Mul(input, shift_with_sign<8>(load(sets[2] + i))));
    }
  }
  sums[0] = total(a);
  if constexpr (kSets == 3) {
    sums[1] = total(b);
    sums[2] = total(c);
  }
}

void Dot(const std::int32_t* inputs, std::size_t size, std::int32_t* const* sets, std::size_t count,
         std::int32_t* sums) {
  std::size_t k = 0;
  for (; k + 3 <= count; k += 3) dot_sets<3>(inputs, size, sets + k, sums + k);
  for (; k < count; ++k) dot_sets<1>(inputs, size, sets + k, sums + k);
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

void Poll(std::span<Witness> witnesses, const Question& question, const Possible& possible) {
#if HWY_TARGET == HWY_SCALAR
  for (Witness& witness : witnesses) {
    witness.yeses = 0;
    for (int i = Slot::kDepth - 1; i >= 0; --i) {
      const Rank rank = witness.slot->ranks[i];
      const std::uint8_t times = witness.slot->counts[i];
      if (times == 0 || !possible.has(rank)) continue;
      const bool yes = rank >= question.first && rank <= question.last;
      if (yes) witness.yeses += times;
      witness.newest = static_cast<std::uint8_t>(i);
      witness.newest_says_yes = yes ? 1 : 0;
    }
  }
#else
  const hn::FixedTag<std::uint8_t, 16> d;
  const hn::Repartition<std::uint64_t, decltype(d)> wide;
  const auto zero = hn::Zero(d);
  const auto listed = hn::VecFromMask(d, hn::FirstN(d, Slot::kDepth));
  const auto first = hn::Set(d, question.first);
  const auto yes_span = hn::Set(d, static_cast<Rank>(question.last - question.first));
  const auto begin = hn::Set(d, static_cast<Rank>(possible.begin));
  const auto whole_span = hn::Set(d, static_cast<Rank>(possible.end - 1 - possible.begin));
  const auto excluded = hn::Set(d, static_cast<Rank>(possible.ruled_out));
  const auto excluding = hn::FirstN(d, possible.ruled_out < 0 ? 0 : 16);
  const auto bits_of = [d](auto mask) HWY_ATTR {
    std::array<std::uint8_t, 8> bytes{};
    hn::StoreMaskBits(d, mask, bytes.data());
    return static_cast<unsigned>(bytes[0] | bytes[1] << 8);
  };
  for (Witness& witness : witnesses) {
    const auto* const halves = reinterpret_cast<const std::uint8_t*>(witness.slot);
    const auto ranks = hn::Load(d, halves);
    const auto yes = hn::Eq(hn::SaturatedSub(hn::Sub(ranks, first), yes_span), zero);
    const auto within = hn::Eq(hn::SaturatedSub(hn::Sub(ranks, begin), whole_span), zero);
    const auto open = hn::AndNot(hn::And(hn::Eq(ranks, excluded), excluding), within);
    const auto counts = hn::IfThenElseZero(open, hn::And(hn::Load(d, halves + 16), listed));
    const auto sums = hn::SumOfLanes(wide, hn::SumsOf8(hn::IfThenElseZero(yes, counts)));
    const int newest = std::countr_zero(~bits_of(hn::Eq(counts, zero)));
    witness.yeses = static_cast<std::uint8_t>(hn::GetLane(sums));
    witness.newest = static_cast<std::uint8_t>(newest);
    witness.newest_says_yes = bits_of(yes) >> newest & 1;
  }
#endif
}

void FillKernels(Kernels* kernels) { *kernels = {&Dot, &Train, &Poll}; }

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
