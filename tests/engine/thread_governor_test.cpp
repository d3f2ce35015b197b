#include "engine/thread_governor.hpp"

#include <gtest/gtest.h>

namespace driftzip {
namespace {

/// A made-up machine: the seconds of a call with two threads and with one, and the cores two get.
struct Machine {
  double with_two;
  double with_one;
  double cores;
};

/// The share of 2,000 calls that ran on one thread.
double share_with_one(ThreadGovernor& governor, Machine machine) {
  int count = 0;
  for (int call = 0; call < 2000; ++call) {
    const bool one = governor.threads() == 1;
    const double seconds = one ? machine.with_one : machine.with_two;
    governor.note(seconds, one ? seconds : seconds * machine.cores);
    count += one;
  }
  return count / 2000.0;
}

TEST(ThreadGovernor, GivesWayToANeighbourAndComesBack) {
  ThreadGovernor governor(2);
  const Machine idle{0.010, 0.018, 1.9};
  EXPECT_EQ(share_with_one(governor, idle), 0);
  EXPECT_GT(share_with_one(governor, {0.030, 0.018, 1.1}), 0.95);
  EXPECT_LT(share_with_one(governor, idle), 0.15);
  EXPECT_EQ(governor.threads(), 2);
}

TEST(ThreadGovernor, KeepsThreadsThatIdleButStillHelp) {
  ThreadGovernor governor(2);
  EXPECT_LT(share_with_one(governor, {0.010, 0.013, 1.3}), 0.05);
}

}  // namespace
}  // namespace driftzip
