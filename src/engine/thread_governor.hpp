// llama.cpp gives each thread a fixed share of every operation, so all wait for one that the system
// is not running. Beside a busy process, fewer threads are then faster.
#pragma once

namespace driftzip {

/// Chooses the threads for a run of like calls. It tries fewer only when the calls get much less
/// CPU time than they ask for, keeps them only if they prove faster, and now and then tries all
/// again.
class ThreadGovernor {
 public:
  explicit ThreadGovernor(int most) : most_(most), threads_(most) {}

  [[nodiscard]] int threads() const { return threads_; }

  /// Takes what a call with `threads()` took: on the wall, and on all CPUs together.
  void note(double seconds, double cpu_seconds);

 private:
  struct Period {
    int calls = 0;
    double seconds = 0;
    double cpu_seconds = 0;
  };

  int most_;
  int threads_;
  Period period_;
  double rate_with_all_ = 0;
  int periods_left_ = 0;  ///< Before the other choice gets a try.
};

}  // namespace driftzip
