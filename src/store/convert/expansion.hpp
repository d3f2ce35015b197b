// The engine's kernels for quantized and BF16 weights round activations, which turns a tiny drift
// into a large one. The same weights as F16 drift about a tenth as much, so models run that way
// wherever they fit.
#pragma once

#include <filesystem>

#include "driftzip/options.hpp"

namespace driftzip {

struct RunnableFile {
  std::filesystem::path path;
  bool quantized = false;  ///< It runs on kernels that round activations.
};

/// The file to run for a model: itself, or a copy in the cache with its weights as F16 or F32.
/// Warns if a lack of memory leaves it on the less exact kernels.
RunnableFile runnable_file(const std::filesystem::path& model, Weights weights,
                           const Options& options);

}  // namespace driftzip
