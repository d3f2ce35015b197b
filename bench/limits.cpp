#include "limits.hpp"

#include <algorithm>
#include <array>
#include <chrono>

#include "base/parallel.hpp"
#include "engine/kernels/targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "limits.cpp"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

#include "engine/kernels/integer_inline.hpp"

HWY_BEFORE_NAMESPACE();
namespace driftzip::integer::HWY_NAMESPACE {

/// Returns how many operations it did.
double MultiplyTile(std::size_t rounds) {
#if DRIFTZIP_HAS_VECTORS
  std::array<PairSums, 8> sums;
#pragma GCC unroll 8
  for (PairSums& sum : sums) sum.clear();
  // The factors differ in each round and for each sum, so that no product is used twice.
  const std::array rows = {hn::Iota(Shorts(), 1), hn::Iota(Shorts(), 2), hn::Iota(Shorts(), 3),
                           hn::Iota(Shorts(), 4)};
  alignas(64) static const std::array<std::int16_t, 64 * kShorts> kColumns{1};
  for (std::size_t round = 0; round < rounds; ++round) {
#pragma GCC unroll 8
    for (std::size_t i = 0; i < sums.size(); ++i) {
      sums[i].add(rows[i % 4], hn::Load(Shorts(), &kColumns[(round % 32 * 2 + i / 4) * kShorts]));
    }
  }
  [[maybe_unused]] volatile float result = 0;
#pragma GCC unroll 8
  for (const PairSums& sum : sums) result = sum_of(sum.floats());
  return 2 * static_cast<double>(rounds * sums.size() * kShorts);
#else
  return static_cast<double>(rounds) * 0;
#endif
}

}  // namespace driftzip::integer::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftzip {
namespace integer {
HWY_EXPORT(MultiplyTile);
}  // namespace integer

namespace {

constexpr std::size_t kTasks = 256;

/// The shortest of many runs, because other processes can only make one longer.
double best_seconds(int threads, const std::function<void(std::size_t)>& task) {
  double best = 1e9;
  for (int run = 0; run < 30; ++run) {
    const auto start = std::chrono::steady_clock::now();
    parallel_sweep(kTasks, threads, task);
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
    best = std::min(best, time.count());
  }
  return best;
}

}  // namespace

double memory_bandwidth(std::string_view bytes, int threads) {
  constexpr std::size_t kCacheLine = 64;
  constexpr std::size_t kAhead = 8192;
  const std::size_t part = (bytes.size() - std::min(bytes.size(), kAhead)) / kTasks;
  const double seconds = best_seconds(threads, [&](std::size_t task) {
    for (std::size_t at = task * part; at < (task + 1) * part; at += kCacheLine) {
      __builtin_prefetch(&bytes[at + kAhead], 0, 2);
      [[maybe_unused]] const char byte = *static_cast<const volatile char*>(&bytes[at]);
    }
  });
  return static_cast<double>(part * kTasks) / seconds;
}

double multiply_rate(int threads) {
  using namespace integer;
  const auto task = [](std::size_t /*number*/) {
    return HWY_DYNAMIC_DISPATCH(MultiplyTile)(20'000);
  };
  return task(0) * kTasks / best_seconds(threads, task);
}

}  // namespace driftzip
#endif
