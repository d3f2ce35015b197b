// What the integer kernels share: sums of products of 16-bit integers, and rounding to them.
//
// Such a product is about 1.5 times as fast as one of floats. A 32-bit sum cannot overflow if the
// Euclidean norms of its two factors multiply to less than 2^31, by the Cauchy-Schwarz inequality.
// So factors are scaled by their norm, not their largest value, which leaves them about as precise
// as F16. Integer sums are exact in any order, so no result depends on how the work was split.
//
// Highway compiles its includers once for each instruction set, so the guard toggles with that.
#if defined(DRIFTZIP_INTEGER_INLINE) == defined(HWY_TARGET_TOGGLE)
#ifdef DRIFTZIP_INTEGER_INLINE
#undef DRIFTZIP_INTEGER_INLINE
#else
#define DRIFTZIP_INTEGER_INLINE
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

#undef DRIFTZIP_HAS_VECTORS
#define DRIFTZIP_HAS_VECTORS (HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128)

HWY_BEFORE_NAMESPACE();
namespace driftzip::integer::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
#if DRIFTZIP_HAS_VECTORS

using Floats = hn::ScalableTag<float>;
using Ints = hn::RebindToSigned<Floats>;
using Shorts = hn::Repartition<std::int16_t, Floats>;
using FloatVector = hn::Vec<Floats>;
using ShortVector = hn::Vec<Shorts>;

constexpr std::size_t kFloats = hn::MaxLanes(Floats());  ///< In a vector.
constexpr std::size_t kShorts = 2 * kFloats;

/// The norms of two factors. Each leaves room for rounding, and the smaller also fits 16 bits.
constexpr float kSmallNorm = 32700;
constexpr float kLargeNorm = 65000;

/// A vector without a constructor. GCC cannot compile that of an array of NEON's vectors, and a
/// constructor's loop would keep an array out of the registers.
template <class Vector>
struct Register {
  decltype(Vector().raw) raw;

  [[nodiscard]] HWY_INLINE Vector get() const { return Vector{raw}; }
};

/// A vector of sums. Each takes the products of two neighbouring elements.
class PairSums {
 public:
  HWY_INLINE void clear() { first_.raw = second_.raw = hn::Zero(Ints()).raw; }

  // Given x86's intrinsics, GCC copies sums from register to register, and loads factors twice.
  HWY_INLINE void add(ShortVector a, ShortVector b) {
    auto sum = first_.raw;
// Highway gives newer targets lower numbers, and each from AVX3_DL on has VNNI.
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3_DL
    asm("vpdpwssd %2, %1, %0" : "+v"(sum) : "v"(a.raw), "v"(b.raw));
#elif HWY_TARGET == HWY_AVX3 || HWY_TARGET == HWY_AVX2
    decltype(sum) pairs;
    asm("vpmaddwd %2, %1, %0" : "=v"(pairs) : "v"(a.raw), "v"(b.raw));
    asm("vpaddd %1, %0, %0" : "+v"(sum) : "v"(pairs));
#else
    hn::Vec<Ints> second = second_.get();
    sum = hn::ReorderWidenMulAccumulate(Ints(), a, b, first_.get(), second).raw;
    second_.raw = second.raw;
#endif
    first_.raw = sum;
  }

  [[nodiscard]] HWY_INLINE FloatVector floats() const {
    return hn::ConvertTo(Floats(), hn::RearrangeToOddPlusEven(first_.get(), second_.get()));
  }

 private:
  Register<hn::Vec<Ints>> first_;
  Register<hn::Vec<Ints>> second_;  ///< Only NEON uses it.
};

HWY_INLINE float sum_of(FloatVector v) { return hn::GetLane(hn::SumOfLanes(Floats(), v)); }
HWY_INLINE float largest_of(FloatVector v) { return hn::GetLane(hn::MaxOfLanes(Floats(), v)); }

/// What one unit stands for if `measure` is to become `target`. NaN if the measure is.
HWY_INLINE float unit_for(float measure, float target) {
  // Below this floor the squares in a norm underflow, so the measure may be too small.
  return std::max(measure, 1e-15F) / target;
}

/// Rounds `size` values, a multiple of kShorts, so that `measure` becomes `target`, and returns the
/// unit.
HWY_INLINE float round_to_shorts(const float* values, std::size_t size, float measure, float target,
                                 std::int16_t* out) {
  const Floats d;
  const float unit = unit_for(measure, target);
  const FloatVector factor = hn::Set(d, 1 / unit);
  // Adding 1.5 * 2^23 leaves the nearest integer in a float's low bits.
  const auto rounded = [&](std::size_t i) HWY_ATTR {
    return hn::BitCast(Shorts(),
                       hn::MulAdd(hn::LoadU(d, values + i), factor, hn::Set(d, 0x1.8p23F)));
  };
  for (std::size_t i = 0; i < size; i += kShorts) {
    hn::StoreU(hn::ConcatEven(Shorts(), rounded(i + kFloats), rounded(i)), Shorts(), out + i);
  }
  return unit;
}

HWY_INLINE float sum_of_squares(const float* values, std::size_t size) {
  FloatVector sum = hn::Zero(Floats());
  for (std::size_t i = 0; i < size; i += kFloats) {
    const FloatVector value = hn::LoadU(Floats(), values + i);
    sum = hn::MulAdd(value, value, sum);
  }
  return sum_of(sum);
}

#endif
}  // namespace driftzip::integer::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
