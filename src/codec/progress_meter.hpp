#pragma once

#include <cstdint>

#include "base/cancellation.hpp"
#include "driftzip/options.hpp"

namespace driftzip {

/// Counts a call's input as it gets done, for Options::progress. Borrows the options.
class ProgressMeter {
 public:
  explicit ProgressMeter(const Options& options) : options_(options) {}

  /// Throws kCancelled on request, so long loops also call it with nothing to report.
  void advance(double bytes) {
    check_cancelled(options_);
    done_ += bytes;
    if (options_.progress) options_.progress({.done = static_cast<std::uint64_t>(done_ + 1e-3)});
  }

  void restart() { done_ = 0; }

 private:
  const Options& options_;
  double done_ = 0;
};

}  // namespace driftzip
