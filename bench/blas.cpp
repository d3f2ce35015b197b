// Prints the best rate of a large single-precision matrix product, in GFLOP/s.
#include <cblas.h>

#include <algorithm>
#include <chrono>
#include <iostream>
#include <vector>

int main() {
  constexpr int kSize = 2048;
  const std::vector<float> factor(std::size_t{kSize} * kSize, 0.5F);
  std::vector<float> product(factor.size());
  double best = 0;
  for (int run = 0; run < 12; ++run) {
    const auto start = std::chrono::steady_clock::now();
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasTrans, kSize, kSize, kSize, 1, factor.data(),
                kSize, factor.data(), kSize, 0, product.data(), kSize);
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start;
    best = std::max(best, 2e-9 * kSize * kSize * kSize / spent.count());
  }
  std::cout << best << '\n';
}
