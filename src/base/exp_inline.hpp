// Highway compiles its includers once for each instruction set, so the guard toggles with that.
#if defined(DRIFTZIP_EXP_INLINE) == defined(HWY_TARGET_TOGGLE)
#ifdef DRIFTZIP_EXP_INLINE
#undef DRIFTZIP_EXP_INLINE
#else
#define DRIFTZIP_EXP_INLINE
#endif

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace driftzip::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr float kLogitFloor = -72;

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

}  // namespace driftzip::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
