#include "engine/setups.hpp"

#include <fmt/core.h>

#include "driftzip/error.hpp"
#include "engine/forward/own_pass.hpp"
#include "engine/forward/weights.hpp"
#include "engine/kernels/q8_product.hpp"

namespace driftzip {
namespace {

/// The first option that is given and means something only to llama.cpp. Null if there is none.
const char* option_of_llama_cpp(const Setup& setup, Weights weights) {
  if (setup.cpu != Cpu::kAuto) return "--cpu";
  if (setup.flash_attention) return "--flash-attn";
  if (setup.gpu_layers != 0) return "--gpu-layers";
  if (setup.precision != Precision::kAuto) return "--precision";
  if (setup.cache_type == Precision::kF32) return "--cache-type f32";
  if (weights == Weights::kNative) return "--weights native";
  return nullptr;
}

/// Why the fast kernels cannot run this file, or "".
std::string obstacle_in(const std::filesystem::path& gguf) {
  const ModelWeights model(gguf);
  if (!model.fault.empty()) return model.fault;
  const std::string missing = missing_kernel(model.architecture);
  return missing.empty() ? "" : "it needs " + missing;
}

}  // namespace

bool leaves_kernels_to_driftzip(const Setup& setup) {
  return setup.engine == ForwardPass::kOwn || (setup.cpu == Cpu::kAuto && !setup.flash_attention &&
                                               setup.batch != 1 && setup.gpu_layers == 0);
}

void check_engine_choice(const Setup& setup, Weights weights) {
  const char* const option = option_of_llama_cpp(setup, weights);
  if (setup.engine != ForwardPass::kOwn || option == nullptr) return;
  throw Error(
      ErrorCode::kInvalidOption,
      fmt::format("{} applies only to llama.cpp; leave it out, or leave out --engine own", option));
}

bool suits_own_forward_pass(const Setup& setup, Weights weights) {
  return setup.engine != ForwardPass::kLlama && leaves_kernels_to_driftzip(setup) &&
         option_of_llama_cpp(setup, weights) == nullptr && has_integer_kernels();
}

bool has_own_forward_pass(const std::filesystem::path& gguf, const Setup& setup, Weights weights) {
  check_engine_choice(setup, weights);
  const std::string obstacle = suits_own_forward_pass(setup, weights)
                                   ? obstacle_in(gguf)
                                   : "this CPU lacks the vector instructions for it";
  if (obstacle.empty() || setup.engine != ForwardPass::kOwn) return obstacle.empty();
  throw Error(ErrorCode::kInvalidOption,
              fmt::format("driftzip's own forward pass cannot run this model, since {}; leave out "
                          "--engine own, or give a Llama model in Q8_0, such as smollm2-135m",
                          obstacle));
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
