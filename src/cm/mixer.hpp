// Logistic mixing in two layers.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "cm/kernels.hpp"

namespace driftzip::cm {

/// The first mixer of the first layer starts from given weights. Each of the others starts from
/// zero and learns a correction to the first one's sum, so a set of weights that is rarely chosen
/// does no harm. The second layer weighs the first sum and the corrections.
class Mixer {
 public:
  static constexpr std::size_t kMaxMixers = kVector;
  /// Each mixer chooses among this many sets of weights.
  static constexpr std::size_t kChoices = 2048;
  using Choices = std::array<std::uint32_t, kMaxMixers>;

  /// `first_weights` holds the first mixer's sets, of `inputs` weights each, in units of 2^-12.
  Mixer(std::size_t inputs, std::size_t mixers, std::span<const std::int16_t> first_weights);

  /// The logit of a yes. `inputs` must stay as they are until `learn`.
  int predict(const std::int32_t* inputs, const Choices& choices);
  void learn(bool answer);

  [[nodiscard]] std::span<const std::int32_t> first_weights(std::size_t choice) const {
    return {sets_[choice].weights, size_};
  }

 private:
  struct Set {
    std::int32_t* weights = nullptr;
    std::uint32_t updates = 0;
  };
  struct alignas(64) Page {
    std::array<std::int32_t, 8192> weights{};
  };

  std::int32_t* allocate(std::size_t size);

  Kernels kernels_ = best_kernels();
  std::size_t size_;
  std::size_t mixers_;
  std::vector<Set> sets_;
  std::vector<std::int32_t*> last_sets_;
  std::vector<std::unique_ptr<Page>> pages_;
  std::size_t free_ = 0;  ///< Weights left in the last page.

  const std::int32_t* inputs_ = nullptr;
  std::array<Set*, kMaxMixers> chosen_{};
  std::array<std::int32_t*, kMaxMixers> weights_{};
  std::int32_t* last_weights_ = nullptr;
  std::array<std::int32_t, kMaxMixers> logits_{};
  int logit_ = 0;
};

}  // namespace driftzip::cm
