// What a decoder-only transformer computes, as data. A family of models is a row of a table in
// architecture.cpp, and a file's keys give the rest.
#pragma once

#include <cstddef>
#include <vector>

namespace driftzip {

class ModelReader;

/// Each layer computes attention and a feed-forward part from normalized copies of a token's state,
/// and adds both to that state.
struct Architecture {
  enum class Norm {
    kRms,    ///< RMSNorm.
    kLayer,  ///< LayerNorm, which takes the mean away first.
  };

  enum class Activation {
    kGatedSilu,  ///< SiLU(gate × input) · (up × input)
    kGelu,       ///< GELU(up × input), with the error function.
  };

  /// Which two elements of a head RoPE turns together.
  enum class RopePairs {
    kNeighbours,  ///< 2i and 2i + 1.
    kHalves,      ///< i and i + n / 2, of the n elements that it turns.
  };

  enum class Residual {
    kSequential,  ///< The feed-forward part sees the state with attention added.
    kParallel,    ///< Both parts see the state as it entered the layer.
  };

  Norm norm = Norm::kRms;
  Activation activation = Activation::kGatedSilu;
  RopePairs rope_pairs = RopePairs::kNeighbours;
  Residual residual = Residual::kSequential;
  /// Whether the file stacks the query, key and value matrices in one tensor.
  bool stacked_qkv = false;
  /// Whether any norm or product has a bias.
  bool biases = false;

  std::size_t layers = 0;
  std::size_t width = 0;  ///< Of a token's state.
  std::size_t feed_forward_width = 0;
  std::size_t heads = 0;
  std::size_t kv_heads = 0;  ///< Each serves `heads / kv_heads` neighbouring heads.
  std::size_t head_size = 0;
  std::size_t vocabulary = 0;
  std::size_t trained_context = 0;
  float norm_epsilon = 0;
  /// RoPE's angle per position, for each pair that it turns. Those pairs are made of a head's first
  /// elements, and any others stay as they are.
  std::vector<double> frequencies;
};

/// If the file is of no known family or its keys make no sense, `reader` has the fault.
Architecture read_architecture(ModelReader& reader);

}  // namespace driftzip
