#include "engine/setups.hpp"

#include "engine/forward/weights.hpp"
#include "engine/kernels/q8_product.hpp"

namespace driftzip {

bool leaves_kernels_to_driftzip(const Setup& setup) {
  return setup.cpu == Cpu::kAuto && !setup.flash_attention && setup.batch != 1 &&
         setup.gpu_layers == 0;
}

bool suits_own_forward_pass(const Setup& setup) {
  return leaves_kernels_to_driftzip(setup) && setup.precision == Precision::kAuto &&
         setup.cache_type != Precision::kF32 && has_integer_kernels();
}

bool has_own_forward_pass(const std::filesystem::path& gguf, const Setup& setup) {
  return suits_own_forward_pass(setup) && LlamaWeights::suits(gguf);
}

bool is_exact(const Setup& setup, bool quantized_kernels, int window) {
  // No GPU promises enough. Vulkan bounds the error of sin and cos only from -pi to pi, and RoPE
  // gives them thousands of radians. The other back ends may also sum in F16.
  if (quantized_kernels || setup.gpu_layers != 0) return false;
  const bool flash = setup.flash_attention.value_or(false);
  // llama.cpp's flash attention sums F16 values in F16, so its drift grows with the context.
  constexpr int kLongestForF16Sums = 512;
  return !flash || setup.cache_type == Precision::kF32 || window <= kLongestForF16Sums;
}

}  // namespace driftzip
