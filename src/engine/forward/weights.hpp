#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "engine/forward/architecture.hpp"
#include "engine/kernels/q8_product.hpp"

namespace driftzip {

class GgufFile;

/// A model whose matrices are all Q8_0, read in place from its mapped GGUF file.
struct ModelWeights {
  struct Norm {
    const float* gains = nullptr;
    const float* bias = nullptr;  ///< Null if there is none.
  };

  struct Linear {
    Q8Matrix matrix;
    const float* bias = nullptr;  ///< Null if there is none.
  };

  struct Layer {
    Norm attention_norm;
    Linear query;
    Linear key;
    Linear value;
    Linear attention_output;
    Norm feed_forward_norm;
    Linear gate;  ///< Without rows, unless the activation is gated.
    Linear up;
    Linear down;
  };

  /// Reads only the header, and throws kEngine if there is none. Check `fault` before any other
  /// use.
  explicit ModelWeights(const std::filesystem::path& gguf);

  /// Reads the file and prepares its matrices for the fast kernels. Throws kEngine on a `fault`.
  static std::shared_ptr<const ModelWeights> open(const std::filesystem::path& gguf, int threads);

  /// Writes a token's embedding.
  void embed(std::size_t token, float* state) const;

  std::shared_ptr<const GgufFile> file;
  /// Empty if these fields describe the whole model. Otherwise a clause that says why they do not,
  /// such as "its architecture is gpt2".
  std::string fault;
  Architecture architecture;
  std::size_t parameters = 0;

  Q8Matrix embeddings;
  std::vector<Layer> layers;
  Norm output_norm;
  Linear output;
};

}  // namespace driftzip
