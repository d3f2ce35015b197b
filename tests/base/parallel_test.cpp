#include "base/parallel.hpp"

#include <gtest/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <latch>
#include <mutex>
#include <set>
#include <thread>

namespace driftzip::test {
namespace {

bool runs_each_task_once(std::size_t count, int threads) {
  std::vector<int> runs(count);
  parallel_for(count, threads, [&](std::size_t i) { ++runs[i]; });
  parallel_sweep(count, threads, [&](std::size_t i) { ++runs[i]; });
  return std::ranges::all_of(runs, [](int times) { return times == 2; });
}

/// Ends only if that many threads run at once.
void meet(int threads) {
  std::latch all(threads);
  parallel_for(threads, threads, [&](std::size_t /*task*/) { all.arrive_and_wait(); });
}

TEST(ThreadPool, RunsEachTaskOnceForSeveralCallersAtATime) {
  std::atomic<int> failures = 0;
  const auto call = [&] {
    for (int job = 0; job < 2000; ++job) failures += runs_each_task_once(job % 37, job % 5) ? 0 : 1;
  };
  std::thread other(call);
  call();
  other.join();
  EXPECT_EQ(failures, 0);
}

TEST(ThreadPool, UsesAsManyThreadsAsAskedAndNoMore) {
  for (const int threads : {5, 2, 4}) {
    meet(threads);
    std::mutex mutex;
    std::set<std::thread::id> seen;
    parallel_sweep(200, threads, [&](std::size_t /*task*/) {
      std::this_thread::yield();
      const std::scoped_lock lock(mutex);
      seen.insert(std::this_thread::get_id());
    });
    EXPECT_LE(std::ssize(seen), threads);
  }
}

TEST(ThreadPool, OthersTakeOverTheRangeOfAThreadThatIsHeldUp) {
  std::latch others(9);
  std::atomic<int> done = 0;
  parallel_sweep(10, 2, [&](std::size_t task) {
    task == 0 ? others.wait() : others.count_down();
    ++done;
  });
  EXPECT_EQ(done, 10);
}

TEST(ThreadPool, RethrowsAndThenWorksOnEvenFromInsideATask) {
  const auto fail = [](std::size_t task) {
    if (task == 7) throw std::out_of_range("seven");
  };
  EXPECT_THROW(parallel_for(20, 3, fail), std::out_of_range);
  std::atomic<int> sound = 0;
  parallel_for(6, 3, [&](std::size_t /*task*/) { sound += runs_each_task_once(9, 3) ? 1 : 0; });
  EXPECT_EQ(sound, 6);
}

TEST(ThreadPool, AForkedChildGetsWorkersOfItsOwn) {
  meet(3);
  const pid_t child = fork();
  if (child == 0) {
    alarm(60);  // Only so that a hang fails the test.
    meet(3);
    _exit(runs_each_task_once(50, 3) ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
}

}  // namespace
}  // namespace driftzip::test
