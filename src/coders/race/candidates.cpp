// Tests a batch of stacks for a win by the margin. The encoder spends most of its time here.
//
// Each element of a vector holds one candidate, with a key of its own. Four passes go from cheap
// to exact, and the survivors are packed together after each, so that vectors stay full:
//
//   1. drop_wrong_slots    The true token's slot bounds its distance, and so rules out most pops.
//   2. drop_clear_losers   Most losers lose to one of the heaviest rivals, by their slots alone.
//   3. drop_wrong_pops     The true token's whole longform gives its exact distance and pop.
//   4. winners             Every rival that could be close is timed.
//
// The first two only save time: a mistake in them could lose a child, but never admit a wrong one.
#include "coders/race/candidates.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cmath>

#include "base/simd.hpp"
#include "coders/race/rules.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coders/race/candidates.cpp"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace driftzip::race::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, simd::kMaxVectorWidth>;
using Words = hn::RebindToUnsigned<Floats>;
using Ints = hn::RebindToSigned<Floats>;
using Column = Candidates::Column;
using WordVector = hn::Vec<Words>;
using FloatVector = hn::Vec<Floats>;

constexpr std::size_t kMostQuickRivals = 16;
/// A step of the walk over slots costs about this many rivals of the head.
constexpr float kWalkCost = 5;

HWY_INLINE WordVector words(std::uint32_t value) { return hn::Set(Words(), value); }
HWY_INLINE FloatVector floats(float value) { return hn::Set(Floats(), value); }
/// For values under 2^31.
HWY_INLINE FloatVector to_floats(WordVector values) {
  return hn::ConvertTo(Floats(), hn::BitCast(Ints(), values));
}

HWY_INLINE unsigned mask_bits(hn::Mask<Floats> mask) {
  std::array<std::uint8_t, 8> flags{};
  hn::StoreMaskBits(Floats(), mask, flags.data());
  return flags[0] | flags[1] << 8U;
}

// The permutation of `Longforms` and its inverse, with another key in each element.

HWY_INLINE WordVector masked(WordVector x, int bits) { return hn::And(x, words((1U << bits) - 1)); }

HWY_INLINE WordVector xor_shifted(WordVector x, int bits) {
  return hn::Xor(x, hn::ShiftRightSame(x, (bits + 1) / 2));
}

HWY_INLINE WordVector slot_of(WordVector token, WordVector low_key, WordVector high_key, int bits) {
  const auto x = masked(hn::Mul(hn::Xor(token, low_key), words(kFirstFactor)), bits);
  return masked(hn::Mul(hn::Add(xor_shifted(x, bits), high_key), words(kSecondFactor)), bits);
}

HWY_INLINE WordVector token_in(WordVector slot, WordVector low_key, WordVector high_key, int bits) {
  const auto x = masked(hn::Sub(hn::Mul(slot, words(kSecondInverse)), high_key), bits);
  return masked(hn::Xor(hn::Mul(xor_shifted(x, bits), words(kFirstInverse)), low_key), bits);
}

HWY_INLINE WordVector load(const Column& column, std::size_t first) {
  return hn::LoadU(Words(), &column[first]);
}

/// Moves the elements to keep to the front. For short vectors, Highway 1.0's Compress rebuilds its
/// table on each call.
HWY_INLINE WordVector packed(WordVector values, hn::Mask<Words> keep) {
  if (hn::MaxLanes(Words()) > 8) return hn::Compress(values, keep);
  static constexpr auto kOrders = [] {
    std::array<std::array<std::int32_t, 8>, 256> orders{};
    for (unsigned mask = 0; mask < orders.size(); ++mask) {
      for (unsigned left = mask, i = 0; left != 0; left &= left - 1) {
        orders[mask][i++] = std::countr_zero(left);
      }
    }
    return orders;
  }();
  const auto& order = kOrders[mask_bits(hn::RebindMask(Floats(), keep))];
  return hn::TableLookupLanes(values, hn::SetTableIndices(Words(), order.data()));
}

/// The candidates that no pass has dropped yet.
struct Survivors {
  Column indexes;
  Column tops;
  Column low_keys;
  Column high_keys;
  Column distances;  ///< Of the true token. A lower bound, until `drop_wrong_pops` has run.
  std::size_t size;

  [[nodiscard]] HWY_INLINE std::uint64_t key(std::size_t i) const {
    return std::uint64_t{high_keys[i]} << 32 | low_keys[i];
  }

  /// `is_out(first)` gives a mask of those to drop, for the vector that starts at `first`.
  template <class Test>
  HWY_INLINE void drop(const Test& is_out) {
    std::size_t kept = 0;
    for (std::size_t first = 0; first < size; first += hn::Lanes(Words())) {
      const auto keep = hn::AndNot(is_out(first), hn::FirstN(Words(), size - first));
      for (Column* const column : {&indexes, &tops, &low_keys, &high_keys, &distances}) {
        hn::StoreU(packed(load(*column, first), keep), Words(), &(*column)[kept]);
      }
      kept += hn::CountTrue(Words(), keep);
    }
    size = kept;
  }
};

/// Fills `survivors` with the candidates whose pop the true token's slot allows. The key depends
/// only on old bits, so the new ones can be the longform's own.
HWY_INLINE void drop_wrong_slots(const Race& race, const Candidates& candidates,
                                 Survivors& survivors) {
  const int bits = race.rivals.bits;
  const std::uint64_t chain = race.chain;
  const std::size_t count = survivors.size = candidates.size;
#pragma omp simd
  for (std::size_t i = 0; i < count; ++i) {
    const std::uint64_t key = key_of(chain, static_cast<std::uint32_t>(candidates.stacks[i]));
    survivors.low_keys[i] = static_cast<std::uint32_t>(key);
    survivors.high_keys[i] = static_cast<std::uint32_t>(key >> 32);
    survivors.tops[i] = static_cast<std::uint32_t>(candidates.stacks[i] >> 32);
  }
  survivors.drop([&](std::size_t i) HWY_ATTR {
    const auto slot =
        hn::ShiftLeftSame(slot_of(words(race.rivals.token), load(survivors.low_keys, i),
                                  load(survivors.high_keys, i), bits),
                          32 - bits);
    const auto top = hn::Or(load(survivors.tops, i), hn::And(slot, load(candidates.pushed, i)));
    const auto unknown = words(UINT32_MAX >> bits);
    const auto away = hn::Xor(slot, top);
    // The slot leaves a span of distances open, which must overlap one of the two ranges.
    const auto span_least = hn::AndNot(unknown, away);
    const auto span_most = hn::Or(away, unknown);
    const auto plain = hn::Max(span_least, load(candidates.least, i));
    const auto early = hn::Max(span_least, load(candidates.early_least, i));
    const auto not_plain = hn::Gt(plain, hn::Min(span_most, load(candidates.most, i)));
    const auto not_early = hn::Gt(early, hn::Min(span_most, load(candidates.early_most, i)));
    hn::StoreU(hn::Iota(Words(), i), Words(), &survivors.indexes[i]);
    hn::StoreU(top, Words(), &survivors.tops[i]);
    hn::StoreU(hn::IfThenElse(not_early, plain, early), Words(), &survivors.distances[i]);
    return hn::And(not_plain, not_early);
  });
}

/// Drops the candidates that lose to one of the heaviest rivals even if that rival is at the far
/// end of its slot. This finds most of the losers without a branch for each.
HWY_INLINE void drop_clear_losers(const Race& race, Survivors& survivors) {
  const Floats d;
  const Rivals& rivals = race.rivals;
  const auto slots = floats(static_cast<float>(1U << rivals.bits));
  const std::size_t most = std::min<std::size_t>(rivals.head.size(), kMostQuickRivals);
  survivors.drop([&](std::size_t first) HWY_ATTR {
    const auto low_key = load(survivors.low_keys, first);
    const auto high_key = load(survivors.high_keys, first);
    const auto top_slot = hn::ShiftRightSame(load(survivors.tops, first), 32 - rivals.bits);
    // The first terms of a series bound the true token's time from below.
    const auto f =
        hn::Mul(to_floats(hn::ShiftRight<1>(load(survivors.distances, first))), floats(0x1p-31F));
    const auto time =
        hn::Mul(f, hn::MulAdd(hn::MulAdd(f, floats(1.0F / 3), floats(0.5F)), f, floats(1)));
    const auto deadline = hn::Mul(time, floats(static_cast<float>(race.pace * 0.999)));
    // A rival is worth this test while it wins one race in twenty.
    const float latest = hn::GetLane(
        hn::MaxOfLanes(d, hn::IfThenElseZero(hn::FirstN(d, survivors.size - first), deadline)));
    auto lost = hn::FirstN(d, 0);
    for (std::size_t i = 0; i < most && rivals.head_weights[i] * latest > 0.05F; ++i) {
      const auto slot = slot_of(words(rivals.head[i]), low_key, high_key, rivals.bits);
      const auto farthest = hn::Add(to_floats(hn::Xor(slot, top_slot)), floats(1));
      // A rival a fraction f away beats the time x if f / (1 - f) < e^x - 1.
      const auto x = hn::Mul(deadline, floats(rivals.head_weights[i]));
      const auto odds = hn::MulAdd(hn::Mul(x, x), floats(0.5F), x);
      lost = hn::Or(lost, hn::Lt(farthest, hn::Mul(hn::Sub(slots, farthest), odds)));
    }
    return hn::RebindMask(Words(), lost);
  });
}

/// Finds the true token's exact distance, and drops those for which it gives another pop.
HWY_INLINE void drop_wrong_pops(const Race& race, const Candidates& candidates,
                                Survivors& survivors) {
  std::size_t kept = 0;
  for (std::size_t i = 0; i < survivors.size; ++i) {
    const std::uint32_t index = survivors.indexes[i];
    const std::uint32_t longform =
        Longforms{survivors.key(i), race.rivals.bits}.of(race.rivals.token);
    const std::uint32_t top = survivors.tops[i] | (longform & candidates.pushed[index]);
    const std::uint32_t distance = top ^ longform;
    survivors.indexes[kept] = index;
    survivors.tops[kept] = top;
    survivors.low_keys[kept] = survivors.low_keys[i];
    survivors.high_keys[kept] = survivors.high_keys[i];
    survivors.distances[kept] = distance;
    const auto within = [&](const Column& least, const Column& most) {
      return unsigned{distance >= least[index]} & unsigned{distance <= most[index]};
    };
    kept += within(candidates.least, candidates.most) |
            within(candidates.early_least, candidates.early_most);
  }
  survivors.size = kept;
}

/// No less than time_over, and within 0.05% of it, mostly without a logarithm.
HWY_INLINE double time_at_most(std::uint32_t distance) {
  const double d = (distance + 0.5) * 0x1p-32;
  return d > 0.25 ? time_over(distance) : d * (6 - d) / (6 - 4 * d) * (1 + 0.05 * d * d * d);
}

/// Whether a rival misses the deadline. This is the exact test, for those in a slot close enough
/// to leave doubt.
HWY_INLINE bool is_late(const Rivals& rivals, const Longforms& longforms, Token rival,
                        std::uint32_t top, double deadline) {
  if (rival >= rivals.row.size()) return true;
  const std::uint32_t distance = top ^ longforms.of(rival);
  const double needed = deadline * weight_of(rivals.row[rival]);
  // d <= -ln(1 - d) <= d / (1 - d) settles most cases without a logarithm.
  const double fraction = (distance + 0.5) * 0x1p-32;
  if (fraction >= needed) return true;
  return fraction >= needed * (1 - fraction) && time_over(distance) >= needed;
}

/// How many of the head to test one by one. Testing more leaves a lighter tail, and so a shorter
/// walk over slots.
HWY_INLINE std::size_t best_cut(const Rivals& rivals, float reach) {
  std::size_t best = 0;
  float least = kWalkCost * reach * rivals.tail_weights[0];
  for (std::size_t cut = 1; cut < rivals.tail_weights.size() && static_cast<float>(cut) < least;
       cut += 1 + cut / 4) {
    const float work = static_cast<float>(cut) + kWalkCost * reach * rivals.tail_weights[cut];
    best = work < least ? cut : best;
    least = std::min(least, work);
  }
  return best;
}

/// A bit for each candidate of the vector at `first` in whose race every rival y needs a time of at
/// least `deadline * weight(y)`. The certificate rests on this and `drop_wrong_pops` alone.
HWY_INLINE unsigned winners(const Race& race, const Survivors& survivors, std::size_t first) {
  const Floats d;
  const Rivals& rivals = race.rivals;
  const int bits = rivals.bits;
  const std::size_t count = std::min(hn::Lanes(d), survivors.size - first);
  // A rival `gap` slots from the stream needs a time of at least gap / 2^bits, so it is late
  // unless gap < reach * weight. The last factor covers the rounding of floats.
  std::array<double, simd::kMaxVectorWidth> deadlines;
  std::array<float, simd::kMaxVectorWidth> reaches{};
  for (std::size_t element = 0; element < count; ++element) {
    deadlines[element] = time_at_most(survivors.distances[first + element]) * race.pace;
    reaches[element] = static_cast<float>(deadlines[element] * (1U << bits) * 1.0001);
  }
  auto reach = hn::LoadU(d, reaches.data());
  const auto low_key = load(survivors.low_keys, first);
  const auto high_key = load(survivors.high_keys, first);
  const auto top_slot = hn::ShiftRightSame(load(survivors.tops, first), 32 - bits);

  unsigned alive = (1U << count) - 1;
  const auto test = [&](WordVector tokens, WordVector gaps, FloatVector weights) HWY_ATTR {
    const auto close = hn::Lt(to_floats(gaps), hn::Mul(weights, reach));
    if (HWY_LIKELY(hn::AllFalse(d, close))) return;
    unsigned suspects = alive & mask_bits(hn::AndNot(
                                    hn::RebindMask(d, hn::Eq(tokens, words(rivals.token))), close));
    std::array<Token, simd::kMaxVectorWidth> listed;
    hn::StoreU(tokens, Words(), listed.data());
    for (; suspects != 0; suspects &= suspects - 1) {
      const int element = std::countr_zero(suspects);
      const bool late = is_late(rivals, {survivors.key(first + element), bits}, listed[element],
                                survivors.tops[first + element], deadlines[element]);
      if (late) continue;
      alive &= ~(1U << element);
      reach =
          hn::IfThenZeroElse(hn::Eq(hn::Iota(d, 0), floats(static_cast<float>(element))), reach);
    }
  };

  const float longest = hn::GetLane(hn::MaxOfLanes(d, reach));
  const std::size_t cut = best_cut(rivals, longest);
  for (std::size_t i = 0; i < cut && alive != 0; ++i) {
    const auto token = words(rivals.head[i]);
    test(token, hn::Xor(slot_of(token, low_key, high_key, bits), top_slot),
         floats(rivals.head_weights[i]));
  }
  // A light rival matters only in a slot next to the stream's: walk those.
  const auto walk = static_cast<std::uint32_t>(
      std::min<double>((1U << bits) - 1, longest * rivals.tail_weights[cut]));
  const auto last_token = words(static_cast<Token>(rivals.row.size() - 1));
  for (std::uint32_t gap = 0; gap <= walk && alive != 0; ++gap) {
    const auto tokens = token_in(hn::Xor(words(gap), top_slot), low_key, high_key, bits);
    const auto index = hn::BitCast(Ints(), hn::Min(tokens, last_token));
    test(tokens, words(gap),
         hn::Max(hn::GatherIndex(d, rivals.row.data(), index), floats(kWeightFloor)));
  }
  return alive;
}

HWY_FLATTEN std::size_t FindWins(const Race& race, const Candidates& candidates,
                                 std::span<Win> wins) {
  Survivors survivors;
  drop_wrong_slots(race, candidates, survivors);
  drop_clear_losers(race, survivors);
  drop_wrong_pops(race, candidates, survivors);
  std::size_t count = 0;
  for (std::size_t first = 0; first < survivors.size; first += hn::Lanes(Words())) {
    for (unsigned left = winners(race, survivors, first); left != 0; left &= left - 1) {
      const std::size_t i = first + std::countr_zero(left);
      wins[count++] = {survivors.indexes[i], survivors.tops[i]};
      if (count == wins.size()) return count;
    }
  }
  return count;
}

}  // namespace driftzip::race::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftzip::race {

HWY_EXPORT(FindWins);

void Candidates::admit(std::size_t count, int pop, const PopDistances& distances) {
  assert(size + count <= kMost && pop >= kMinPop && pop <= kMaxPop);
  const auto fill = [&](Column& column, std::uint32_t value) {
    // Whole vectors are quicker than an exact count, and columns have room for them.
    for (std::size_t i = size; i < size + count; i += simd::kMaxVectorWidth) {
      std::fill_n(&column[i], simd::kMaxVectorWidth, value);
    }
  };
  fill(least, distances.plain.least);
  fill(most, distances.plain.most);
  fill(early_least, distances.early.least);
  fill(early_most, distances.early.most);
  fill(pushed, static_cast<std::uint32_t>(~(std::uint64_t{UINT32_MAX} >> std::max(pop, 0))));
  size += count;
}

std::size_t find_wins(const Race& race, const Candidates& candidates, std::span<Win> wins) {
  assert(!wins.empty());
  return HWY_DYNAMIC_DISPATCH(FindWins)(race, candidates, wins);
}

}  // namespace driftzip::race
#endif
