#include "engine/forward/architecture.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "engine/forward/model_reader.hpp"

namespace driftzip {
namespace {

using Norm = Architecture::Norm;
using Activation = Architecture::Activation;
using RopePairs = Architecture::RopePairs;

/// What the name of a family implies, since no key states it.
struct Family {
  std::string_view name;  ///< The value of "general.architecture".
  Norm norm;
  Activation activation;
  RopePairs rope_pairs;
  bool stacked_qkv;
  const char* parallel_residual_key;  ///< Null if the residual is always sequential.
};

constexpr std::array kFamilies = {
    Family{"llama", Norm::kRms, Activation::kGatedSilu, RopePairs::kNeighbours, false, nullptr},
    Family{"gptneox", Norm::kLayer, Activation::kGelu, RopePairs::kHalves, true,
           "use_parallel_residual"}};

/// Far above any real model's. It bounds what a damaged header can make us allocate.
constexpr std::size_t kLargestHeadSize = 4096;

void read_sizes(ModelReader& reader, Architecture& model) {
  model.layers = reader.count("block_count");
  model.width = reader.count("embedding_length");
  model.feed_forward_width = reader.count("feed_forward_length");
  model.trained_context = reader.count("context_length");
  model.heads = reader.count("attention.head_count");
  model.kv_heads = reader.count("attention.head_count_kv", model.heads);
  const std::size_t usual = model.width / model.heads;
  model.head_size = reader.count("attention.key_length", usual);
  reader.require(reader.count("attention.value_length", usual) == model.head_size &&
                     model.head_size <= kLargestHeadSize && model.heads % model.kv_heads == 0,
                 "its heads have an unusual shape");
  model.vocabulary = reader.file().texts("tokenizer.ggml.tokens").size();
  reader.require(reader.count("vocab_size", model.vocabulary) == model.vocabulary,
                 "its tokenizer and its embeddings differ in size");
}

void read_rope(ModelReader& reader, Architecture& model) {
  const std::size_t turned = reader.count("rope.dimension_count", model.head_size);
  reader.require(turned % 2 == 0 && turned <= model.head_size, "its RoPE does not fit its heads");
  const std::size_t pairs = turned / 2;
  const double base = reader.real("rope.freq_base", 10'000);
  // Llama 3 stretches the longer waves.
  const float* const divisors = reader.optional_floats("rope_freqs.weight", pairs);
  for (std::size_t i = 0; i < pairs && reader.sound(); ++i) {
    const double frequency = std::pow(base, -static_cast<double>(i) / static_cast<double>(pairs));
    model.frequencies.push_back(divisors != nullptr ? frequency / divisors[i] : frequency);
  }
}

}  // namespace

Architecture read_architecture(ModelReader& reader) {
  const auto family = std::ranges::find(kFamilies, reader.family(), &Family::name);
  reader.require(family != kFamilies.end(), "its architecture is " + reader.family());
  if (!reader.sound()) return {};

  Architecture model{.norm = family->norm,
                     .activation = family->activation,
                     .rope_pairs = family->rope_pairs,
                     .stacked_qkv = family->stacked_qkv};
  if (family->parallel_residual_key != nullptr && reader.flag(family->parallel_residual_key)) {
    model.residual = Architecture::Residual::kParallel;
  }
  model.biases = std::ranges::any_of(reader.file().tensors(), [](const GgufTensor& tensor) {
    return tensor.name.ends_with(".bias");
  });
  model.norm_epsilon = reader.real(model.norm == Norm::kRms ? "attention.layer_norm_rms_epsilon"
                                                            : "attention.layer_norm_epsilon");
  read_sizes(reader, model);
  read_rope(reader, model);
  return model;
}

}  // namespace driftzip
