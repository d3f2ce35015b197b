// A pool for jobs as short as ten microseconds, on a machine that may be busy with other things.
//
// Each calling thread has workers of its own. A job's tasks are split into ranges, and any thread
// claims a task by counting its range down. The job ends when its tasks are done, so a worker that
// the system is not running delays nobody unless it holds a task. To keep that rare, workers offer
// their core to the system between jobs. A thread with nothing to do spins briefly, then sleeps.
#include "base/parallel.hpp"

#include <pthread.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cassert>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <memory>
#include <mutex>
#include <optional>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

namespace driftzip {
namespace {

using Clock = std::chrono::steady_clock;
using Work = std::function<void(std::size_t)>;

constexpr std::size_t kMostThreads = 256;
constexpr std::size_t kCacheLine = 64;
/// Longer than the gaps between the jobs of a step, and about twice the cost of a wake-up.
constexpr std::chrono::microseconds kSpin{100};
/// Well under the scheduler's time slice.
constexpr std::chrono::microseconds kYieldEvery{250};

thread_local bool in_task = false;

void relax() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

/// Lets threads wait for a condition on atomics. Whoever makes it true calls `notify`.
class alignas(kCacheLine) Signal {
 public:
  template <class Condition>
  void spin_then_sleep(const Condition& holds) {
    for (const auto start = Clock::now(); Clock::now() - start < kSpin; relax()) {
      if (holds()) return;
    }
    sleep(holds);
  }

  template <class Condition>
  void sleep(const Condition& holds) {
    std::unique_lock lock(mutex_);
    ++sleepers_;
    changed_.wait(lock, holds);
    --sleepers_;
  }

  void notify() {
    if (sleepers_ == 0) return;
    // With the mutex, a sleeper is either before its test of the condition or already waiting.
    std::unique_lock(mutex_).unlock();
    changed_.notify_all();
  }

 private:
  std::atomic<int> sleepers_ = 0;
  std::mutex mutex_;
  std::condition_variable changed_;
};

/// Some tasks of a job, which are claimed from the front.
class alignas(kCacheLine) Range {
 public:
  void open(std::uint32_t job, std::size_t first, std::size_t end) {
    assert(end - first <= UINT32_MAX);
    end_ = end;
    state_.store(std::uint64_t{job} << 32 | (end - first), std::memory_order_release);
  }

  /// A thread that comes late finds another job's number here, and gets nothing.
  std::optional<std::size_t> claim(std::uint32_t job) {
    for (std::uint64_t state = state_; state >> 32 == job && (state & UINT32_MAX) > 0;) {
      if (state_.compare_exchange_weak(state, state - 1)) return end_ - (state & UINT32_MAX);
    }
    return std::nullopt;
  }

 private:
  std::atomic<std::uint64_t> state_ = 0;  ///< The job's number, then how many tasks are left.
  std::size_t end_ = 0;
};

class Pool {
 public:
  Pool() = default;
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;

  ~Pool() {
    closing_ = true;
    started_.notify();
    widened_.notify();
    for (std::thread& worker : workers_) worker.join();
  }

  void run(std::size_t count, std::size_t threads, std::size_t ranges, const Work& work) {
    hire(threads - 1);
    const Job before = job_;
    const Job job{before.number + 1, static_cast<std::uint16_t>(threads),
                  static_cast<std::uint16_t>(ranges)};
    work_ = &work;
    unfinished_.store(count, std::memory_order_relaxed);
    for (std::size_t i = 0; i < ranges; ++i) {
      ranges_[i].open(job.number, count * i / ranges, count * (i + 1) / ranges);
    }
    job_ = job;
    started_.notify();
    if (job.threads > before.threads) widened_.notify();
    take_tasks(job, 0);
    finished_.spin_then_sleep([&] { return unfinished_ == 0; });
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  }

 private:
  struct alignas(8) Job {
    std::uint32_t number;
    std::uint16_t threads;
    std::uint16_t ranges;
  };

  void hire(std::size_t workers) {
    try {
      while (workers_.size() < workers) {
        workers_.emplace_back([this, thread = workers_.size() + 1] { serve(thread); });
      }
    } catch (const std::system_error&) {
      return;  // The system allows no more threads. Those that exist do all the tasks.
    }
  }

  void serve(std::size_t thread) {
    Clock::time_point yielded = Clock::now();
    for (std::uint32_t seen = 0; !closing_;) {
      started_.spin_then_sleep([&] { return job_.load().number != seen || closing_; });
      const Job job = job_;
      seen = job.number;
      if (thread >= job.threads) {
        widened_.sleep([&] { return thread < job_.load().threads || closing_; });
        continue;
      }
      take_tasks(job, thread);
      if (Clock::now() - yielded > kYieldEvery) {
        std::this_thread::yield();
        yielded = Clock::now();
      }
    }
  }

  void take_tasks(Job job, std::size_t thread) {
    std::size_t done = 0;
    in_task = true;
    for (std::size_t i = 0; i < job.ranges; ++i) {
      Range& range = ranges_[(thread + i) % job.ranges];
      for (; const std::optional<std::size_t> task = range.claim(job.number); ++done) {
        try {
          (*work_)(*task);
        } catch (...) {
          const std::scoped_lock lock(failure_mutex_);
          failure_ = std::current_exception();
        }
      }
    }
    in_task = false;
    if (done > 0 && (unfinished_ -= done) == 0) finished_.notify();
  }

  std::array<Range, kMostThreads> ranges_;
  Signal started_;
  Signal widened_;  ///< For workers beyond the number that the last job asked for.
  Signal finished_;
  alignas(kCacheLine) std::atomic<Job> job_ = Job{};
  const Work* work_ = nullptr;  ///< Valid for a thread that has claimed a task.
  std::atomic<bool> closing_ = false;
  alignas(kCacheLine) std::atomic<std::size_t> unfinished_ = 0;
  std::mutex failure_mutex_;
  std::exception_ptr failure_;
  std::vector<std::thread> workers_;
};

Pool& pool_of_this_thread() {
  thread_local std::unique_ptr<Pool> pool;
  // A forked child has none of the workers, so it can neither use the pool nor destroy it.
  [[maybe_unused]] static const int registered = pthread_atfork(nullptr, nullptr, [] {
    [[maybe_unused]] static Pool* volatile abandoned = nullptr;
    abandoned = pool.release();
  });
  if (!pool) pool = std::make_unique<Pool>();
  return *pool;
}

void run(std::size_t count, int threads, bool in_order, const Work& work) {
  if (threads <= 1 || count <= 1 || in_task) {
    for (std::size_t i = 0; i < count; ++i) work(i);
    return;
  }
  const std::size_t team = std::min<std::size_t>(threads, kMostThreads);
  pool_of_this_thread().run(count, team, in_order ? 1 : std::min(team, count), work);
}

}  // namespace

void parallel_for(std::size_t count, int threads, const Work& work) {
  run(count, threads, true, work);
}

void parallel_sweep(std::size_t count, int threads, const Work& work) {
  run(count, threads, false, work);
}

}  // namespace driftzip
