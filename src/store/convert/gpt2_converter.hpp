#pragma once

#include <filesystem>

#include "driftzip/options.hpp"

namespace driftzip {

/// A GPT-2 checkpoint as Hugging Face publishes it.
struct Gpt2Checkpoint {
  std::filesystem::path weights;  ///< model.safetensors
  std::filesystem::path config;   ///< config.json
  std::filesystem::path vocab;    ///< vocab.json
  std::filesystem::path merges;   ///< merges.txt
};

/// Writes the checkpoint as a GGUF file with F16 matrices. Throws kEngine or kIo.
void convert_gpt2(const Gpt2Checkpoint& checkpoint, const std::filesystem::path& out,
                  const Options& options);

}  // namespace driftzip
