// Quantized kernels round activations, which turns a tiny drift into a large one. The same weights
// as floats drift about a tenth as much, so models run that way wherever they fit.
#pragma once

#include <filesystem>

#include "driftzip/options.hpp"

namespace driftzip {

struct RunnableFile {
  std::filesystem::path path;
  bool quantized = false;  ///< It runs on quantized kernels.
};

/// The file to run for a model: itself, or a copy in the cache with its weights as F16 or F32.
RunnableFile runnable_file(const std::filesystem::path& model, Weights weights,
                           const Options& options);

}  // namespace driftzip
