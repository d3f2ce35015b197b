#pragma once

#include <filesystem>
#include <memory>
#include <vector>

#include "engine/kernels/q8_product.hpp"

namespace driftzip {

class GgufFile;

/// A plain Llama model whose matrices are all Q8_0, read in place from its mapped GGUF file.
struct LlamaWeights {
  struct Layer {
    const float* attention_norm;
    Q8Matrix query;
    Q8Matrix key;
    Q8Matrix value;
    Q8Matrix attention_output;
    const float* feed_forward_norm;
    Q8Matrix gate;
    Q8Matrix up;
    Q8Matrix down;
  };

  /// False if the model is anything else, or has a key or a tensor that the forward pass would
  /// ignore. Reads only the header, and throws kEngine if there is none.
  static bool suits(const std::filesystem::path& gguf);

  /// Throws kEngine unless the file suits.
  static std::shared_ptr<const LlamaWeights> open(const std::filesystem::path& gguf, int threads);

  /// Writes a token's embedding.
  void embed(std::size_t token, float* state) const;

  std::size_t width = 0;
  std::size_t feed_forward_width = 0;
  std::size_t heads = 0;
  std::size_t kv_heads = 0;
  std::size_t head_size = 0;
  std::size_t trained_context = 0;
  std::size_t parameters = 0;
  float norm_epsilon = 0;
  /// RoPE's angle for each position, for each pair of a head's elements.
  std::vector<double> frequencies;

  Q8Matrix embeddings;
  std::vector<Layer> layers;
  const float* output_norm = nullptr;
  Q8Matrix output;

  std::shared_ptr<const GgufFile> file;
};

}  // namespace driftzip
