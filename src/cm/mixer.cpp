#include "cm/mixer.hpp"

#include <algorithm>
#include <cassert>

#include "cm/logistic.hpp"

namespace driftzip::cm {

Mixer::Mixer(std::size_t inputs, std::size_t mixers, std::span<const std::int16_t> first_weights)
    : size_(inputs), mixers_(mixers), sets_(mixers * kChoices) {
  assert(inputs % kVector == 0 && mixers <= kMaxMixers);
  for (std::size_t choice = 0; choice < first_weights.size() / size_; ++choice) {
    std::int32_t* const weights = sets_[choice].weights = allocate(size_);
    for (std::size_t i = 0; i < size_; ++i) weights[i] = first_weights[choice * size_ + i] * 1024;
    last_sets_.push_back(allocate(kMaxMixers));
    std::fill_n(last_sets_.back(), mixers, 9 * kUnitWeight / 4 / static_cast<int>(mixers));
    last_sets_.back()[0] = kUnitWeight;
  }
}

std::int32_t* Mixer::allocate(std::size_t size) {
  if (free_ < size) {
    pages_.push_back(std::make_unique<Page>());
    free_ = pages_.back()->weights.size();
  }
  free_ -= size;
  return &pages_.back()->weights[free_];
}

int Mixer::predict(const std::int32_t* inputs, const Choices& choices) {
  inputs_ = inputs;
  for (std::size_t k = 0; k < mixers_; ++k) {
    assert(choices[k] < kChoices);
    Set& set = sets_[k * kChoices + choices[k]];
    if (set.weights == nullptr) set.weights = allocate(size_);
    chosen_[k] = &set;
    weights_[k] = set.weights;
  }
  kernels_.dot(inputs, size_, weights_.data(), mixers_, logits_.data());
  for (std::size_t k = 0; k < mixers_; ++k) logits_[k] = clamp_logit(logits_[k]);
  last_weights_ = last_sets_[choices[0]];
  std::int32_t sum = 0;
  kernels_.dot(logits_.data(), kMaxMixers, &last_weights_, 1, &sum);
  return logit_ = clamp_logit(sum);
}

void Mixer::learn(bool answer) {
  const int target = answer ? kOne : 0;
  const int error = target - squash(logit_);
  std::array<std::int32_t, kMaxMixers> steps{};
  for (std::size_t k = 0; k < mixers_; ++k) {
    // Young sets learn faster. Each follows both its own error and the final one.
    std::uint32_t& updates = chosen_[k]->updates;
    const auto age = static_cast<int>(updates);
    const int rate = k == 0 ? 25 + 40'000 / (1000 + age) : 130 + 28'000 / (200 + age);
    if (updates < 1 << 20) ++updates;
    const int own = target - squash(k == 0 ? logits_[0] : clamp_logit(logits_[0] + logits_[k]));
    steps[k] = (own + error) * rate >> 7;
  }
  kernels_.train(inputs_, size_, weights_.data(), mixers_, steps.data());
  const std::int32_t step = error * 100 >> 6;
  kernels_.train(logits_.data(), kMaxMixers, &last_weights_, 1, &step);
}

}  // namespace driftzip::cm
