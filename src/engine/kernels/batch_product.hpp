// F16 weights times a batch of activations, on a CPU.
//
// The engine's kernel widens both factors from F16 each time that it loads them, which competes
// with the multiplications. This one widens each weight once for a batch.
#pragma once

#include <atomic>
#include <cstddef>
#include <vector>

#include "engine/kernels/product.hpp"

namespace driftzip {

/// What the threads share, for one product after another.
class BatchProduct {
 public:
  /// Whether this CPU has the kernel, and it is the faster one for that shape.
  static bool suits(const Product& product);

  /// Must come before `run`, and not beside it.
  void reserve(const Product& product);

  /// Each of `threads` threads calls this at once. The product is whole when all have returned.
  void run(const Product& product, int threads);

 private:
  std::vector<float> tiles_;  ///< The packed inputs, with neighbouring tokens side by side.
  std::atomic<std::size_t> next_piece_ = 0;
  std::atomic<std::size_t> pieces_done_ = 0;
  std::atomic<std::size_t> next_block_ = 0;
  std::atomic<int> threads_done_ = 0;
};

}  // namespace driftzip
