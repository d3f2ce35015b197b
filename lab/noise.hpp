#pragma once

#include <cmath>
#include <memory>
#include <numbers>
#include <vector>

#include "base/hash.hpp"
#include "engine/engine.hpp"

namespace driftzip::lab {

inline std::uint64_t hash_of(std::span<const Token> context) {
  std::uint64_t hash = 0;
  for (const Token token : context) hash = fold(hash, token);
  return hash;
}

/// Adds Gaussian noise to every logit. As with real drift, a context always gets the same.
inline LogitFilter gaussian_drift(double deviation) {
  auto noise = std::make_shared<std::vector<float>>(2 * kMaxVocabulary);
  for (std::size_t i = 0; i < noise->size(); ++i) {
    const auto uniform = [&](int which) {
      return (static_cast<double>(fold(which, 2 * i) >> 11) + 1) * 0x1p-53;
    };
    (*noise)[i] = static_cast<float>(deviation * std::sqrt(-2 * std::log(uniform(0))) *
                                     std::cos(2 * std::numbers::pi * uniform(1)));
  }
  return [noise](std::span<const Token> context, std::span<float> logits) {
    const std::size_t start = hash_of(context) % kMaxVocabulary;
    for (std::size_t i = 0; i < logits.size(); ++i) logits[i] += (*noise)[start + i];
  };
}

}  // namespace driftzip::lab
