// Which arithmetic a setup gets, and how far that may drift.
#pragma once

#include <filesystem>

#include "driftzip/options.hpp"

namespace driftzip {

/// Whether driftzip's kernels may run, in its own forward pass or within llama.cpp's. A user who
/// names a CPU variant, an attention kernel, single tokens or a GPU gets llama.cpp's kernels.
bool leaves_kernels_to_driftzip(const Setup& setup);

/// Throws kInvalidOption if the setup demands driftzip's own forward pass, and also something that
/// only llama.cpp offers.
void check_engine_choice(const Setup& setup, Weights weights);

/// Whether the setup and this CPU allow driftzip's own forward pass, given a model that suits it.
bool suits_own_forward_pass(const Setup& setup, Weights weights);

/// Decides between driftzip's own forward pass and llama.cpp. If true, load the file with
/// LanguageModel's `own_pass`. Throws kInvalidOption if the setup demands that pass and cannot have
/// it, or kEngine if the file is not GGUF.
bool has_own_forward_pass(const std::filesystem::path& gguf, const Setup& setup,
                          Weights weights = Weights::kAuto);

/// Whether the logits stay within about 0.005 nats, typically, of those of F32 arithmetic, for
/// contexts of up to `window` tokens. `quantized_kernels` says that llama.cpp runs quantized
/// weights as they are, for which it rounds activations to 8 bits.
bool is_exact(const Setup& setup, bool quantized_kernels, int window);

}  // namespace driftzip
