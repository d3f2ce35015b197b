// Which arithmetic a setup gets, and how far that may drift.
#pragma once

#include <filesystem>

#include "driftzip/options.hpp"

namespace driftzip {

/// A user who names a CPU variant, an attention kernel, single tokens or a GPU gets llama.cpp's
/// kernels.
bool leaves_kernels_to_driftzip(const Setup& setup);

/// Whether the setup and this CPU allow driftzip's own forward pass, given a model that suits it.
bool suits_own_forward_pass(const Setup& setup);

/// Whether driftzip's own forward pass runs this file as it is, with exact arithmetic. If so, load
/// it with LanguageModel's `own_pass`. Throws kEngine if the file is not GGUF.
bool has_own_forward_pass(const std::filesystem::path& gguf, const Setup& setup);

/// Whether the logits stay within about 0.005 nats, typically, of those of F32 arithmetic, for
/// contexts of up to `window` tokens. `quantized_kernels` says that llama.cpp runs quantized
/// weights as they are, for which it rounds activations to 8 bits.
bool is_exact(const Setup& setup, bool quantized_kernels, int window);

}  // namespace driftzip
