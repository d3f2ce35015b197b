#include <fmt/core.h>

#include <array>

#include "store/convert/recipe.hpp"

namespace driftzip {
namespace {

constexpr std::uint32_t kMostlyF16 = 1;

/// The engine's fast matrix kernels take only row counts that divide by this. Without padding,
/// GPT-2's 50,257-row output layer, a third of all its work, runs on the slow ones.
constexpr std::size_t kVocabularyMultiple = 16;

struct Part {
  const char* name;
  const char* source;
  std::size_t rows;
  std::size_t columns = 0;  ///< 0 for a norm.
};

void add_layer(std::size_t layer, std::size_t width, std::size_t inner, Recipe& recipe) {
  const std::array<Part, 6> parts = {{{"attn_norm", "ln_1", width},
                                      {"attn_output", "attn.c_proj", width, width},
                                      {"attn_qkv", "attn.c_attn", 3 * width, width},
                                      {"ffn_down", "mlp.c_proj", width, inner},
                                      {"ffn_norm", "ln_2", width},
                                      {"ffn_up", "mlp.c_fc", inner, width}}};
  for (const Part& part : parts) {
    const std::string name = fmt::format("blk.{}.{}.", layer, part.name);
    const std::string source = fmt::format("h.{}.{}.", layer, part.source);
    TensorRule weight{name + "weight", source + "weight", {part.rows}};
    if (part.columns != 0) {
      weight.shape.push_back(part.columns);
      weight.type = WeightType::kF16;
      weight.transposed = true;
    }
    recipe.tensors.push_back(weight);
    recipe.tensors.push_back({name + "bias", source + "bias", {part.rows}});
  }
}

void check_variant(const Config& config) {
  const std::string activation = config.text("activation_function", "gelu_new");
  config.require(
      activation == "gelu_new" || activation == "gelu_fast" || activation == "gelu_pytorch_tanh",
      "activation_function");
  config.require(config.flag("scale_attn_weights", true), "scale_attn_weights");
  for (const char* const key : {"scale_attn_by_inverse_layer_idx", "add_cross_attention"}) {
    config.require(!config.flag(key, false), key);
  }
}

}  // namespace

Recipe gpt2_recipe(const Config& config, GgufWriter& writer) {
  check_variant(config);
  const std::uint32_t layers = config.size("n_layer");
  const std::uint32_t context = config.size("n_positions", 1024);
  const std::uint32_t width = config.size("n_embd");
  const std::uint32_t inner = config.size("n_inner", 4 * width);
  const std::uint32_t vocabulary = config.size("vocab_size", 50257);
  config.require(layers <= kMaxLayers, "n_layer");
  config.require(width % config.size("n_head") == 0, "n_head");

  writer.add_text("general.architecture", "gpt2");
  writer.add_number("general.file_type", kMostlyF16);
  writer.add_number("gpt2.block_count", layers);
  writer.add_number("gpt2.context_length", context);
  writer.add_number("gpt2.embedding_length", width);
  writer.add_number("gpt2.feed_forward_length", inner);
  writer.add_number("gpt2.attention.head_count", config.size("n_head"));
  writer.add_float("gpt2.attention.layer_norm_epsilon",
                   static_cast<float>(config.real("layer_norm_epsilon", 1e-5)));

  const auto by_token = [&](const char* name, const char* source) {
    return TensorRule{.name = name,
                      .source = source,
                      .shape = {vocabulary, width},
                      .type = WeightType::kF16,
                      .row_per_token = true};
  };
  Recipe recipe{.prefix = "transformer.",
                .tensors = {by_token("token_embd.weight", "wte.weight"),
                            {"position_embd.weight", "wpe.weight", {context, width}},
                            {"output_norm.weight", "ln_f.weight", {width}},
                            {"output_norm.bias", "ln_f.bias", {width}}},
                .unused = {".attn.bias", ".attn.masked_bias", "lm_head.weight"},
                .embeddings = "wte.weight",
                .tied = config.flag("tie_word_embeddings", true),
                .vocabulary = vocabulary,
                .vocabulary_multiple = kVocabularyMultiple};
  if (!recipe.tied) {
    recipe.tensors.push_back(by_token("output.weight", "lm_head.weight"));
  }
  for (std::size_t layer = 0; layer < layers; ++layer) add_layer(layer, width, inner, recipe);
  return recipe;
}

}  // namespace driftzip
