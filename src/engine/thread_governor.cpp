#include "engine/thread_governor.hpp"

#include <algorithm>
#include <utility>

namespace driftzip {
namespace {

/// Many of the scheduler's time slices.
constexpr double kPeriodSeconds = 0.15;
constexpr int kPeriodsBetweenTries = 24;
/// Of the CPU time that the threads could use.
constexpr double kLeastShare = 0.75;

}  // namespace

void ThreadGovernor::note(double seconds, double cpu_seconds) {
  period_ = {period_.calls + 1, period_.seconds + seconds, period_.cpu_seconds + cpu_seconds};
  if (period_.seconds < kPeriodSeconds) return;
  const Period period = std::exchange(period_, {});
  const double rate = period.calls / period.seconds;
  const double cores = period.cpu_seconds / period.seconds;
  periods_left_ = std::max(0, periods_left_ - 1);
  if (threads_ < most_) {
    // Only the first period is a trial: later ones are slower anyway, as the context grows.
    const bool failed = periods_left_ == kPeriodsBetweenTries - 1 && rate < rate_with_all_;
    if (periods_left_ == 0 || failed) threads_ = most_;
  } else if (periods_left_ == 0 && cores < kLeastShare * most_) {
    threads_ = std::max(1, static_cast<int>(cores));
    rate_with_all_ = rate;
    periods_left_ = kPeriodsBetweenTries;
  }
}

}  // namespace driftzip
