// Which case of each layer's rules a framing stands for.
#pragma once

#include "base/simd.hpp"
#include "driftzip/options.hpp"
#include "engine/token_rules.hpp"
#include "format/framing.hpp"
#include "text/transform.hpp"

namespace driftzip {

/// The framing that the options write.
inline Framing framing_of(const Options& options) {
  if (options.bare) return Framing::kBare;
  return options.format == 1 ? Framing::kFrameV1 : Framing::kFrameV2;
}

constexpr TokenRules token_rules_of(Framing framing) {
  return version_of(framing) == 1 ? TokenRules::kVersion1 : TokenRules::kVersion2;
}

constexpr Transforms transforms_of(Framing framing) {
  return version_of(framing) == 1 ? Transforms::kVersion1 : Transforms::kVersion2;
}

/// Only the arithmetic coder depends on a row's last bits. Version 1 leaves them to the writer's
/// CPU.
constexpr simd::SoftmaxOrder sums_of(Framing framing, Coder coder) {
  return version_of(framing) > 1 && coder == Coder::kArithmetic ? simd::SoftmaxOrder::kAvx2
                                                                : simd::SoftmaxOrder::kNative;
}

}  // namespace driftzip
