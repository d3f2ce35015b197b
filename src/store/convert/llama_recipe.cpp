#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <numbers>

#include "store/convert/recipe.hpp"

namespace driftzip {
namespace {

constexpr std::uint32_t kMostlyQ8 = 7;
constexpr std::uint32_t kLargestHead = 1024;

struct Shape {
  explicit Shape(const Config& config)
      : layers(config.size("num_hidden_layers")),
        width(config.size("hidden_size")),
        inner(config.size("intermediate_size")),
        heads(config.size("num_attention_heads")),
        kv_heads(config.size("num_key_value_heads", heads)),
        head(config.size("head_dim", width / heads)),
        vocabulary(config.size("vocab_size")) {
    config.require(layers <= kMaxLayers, "num_hidden_layers");
    config.require(heads % kv_heads == 0, "num_key_value_heads");
    config.require(head % 2 == 0 && head <= kLargestHead, "head_dim");
  }

  std::uint32_t layers, width, inner, heads, kv_heads, head, vocabulary;
};

TensorRule matrix(std::string name, std::string source, std::size_t rows, std::size_t columns) {
  const WeightType type = columns % kQ8Block == 0 ? WeightType::kQ8 : WeightType::kF16;
  return {std::move(name), std::move(source), {rows, columns}, type};
}

struct Part {
  const char* name;
  const char* source;
  std::size_t rows;
  std::size_t columns;
  const char* bias_key;
  std::size_t rotary_head = 0;
};

void add_layer(std::size_t layer, const Shape& shape, const Config& config, Recipe& recipe) {
  const std::size_t queries = std::size_t{shape.heads} * shape.head;
  const std::size_t keys = std::size_t{shape.kv_heads} * shape.head;
  const std::array<Part, 7> parts = {
      {{"attn_q", "self_attn.q_proj", queries, shape.width, "attention_bias", shape.head},
       {"attn_k", "self_attn.k_proj", keys, shape.width, "attention_bias", shape.head},
       {"attn_v", "self_attn.v_proj", keys, shape.width, "attention_bias"},
       {"attn_output", "self_attn.o_proj", shape.width, queries, "attention_bias"},
       {"ffn_gate", "mlp.gate_proj", shape.inner, shape.width, "mlp_bias"},
       {"ffn_up", "mlp.up_proj", shape.inner, shape.width, "mlp_bias"},
       {"ffn_down", "mlp.down_proj", shape.width, shape.inner, "mlp_bias"}}};
  const auto add = [&](TensorRule rule, const char* kind, std::size_t rotary_head) {
    rule.name = fmt::format("blk.{}.{}.{}", layer, rule.name, kind);
    rule.source = fmt::format("layers.{}.{}.{}", layer, rule.source, kind);
    rule.rotary_head = rotary_head;
    recipe.tensors.push_back(std::move(rule));
  };
  add({"attn_norm", "input_layernorm", {shape.width}}, "weight", 0);
  add({"ffn_norm", "post_attention_layernorm", {shape.width}}, "weight", 0);
  for (const Part& part : parts) {
    add(matrix(part.name, part.source, part.rows, part.columns), "weight", part.rotary_head);
    if (config.flag(part.bias_key, false)) {
      add({part.name, part.source, {part.rows}}, "bias", part.rotary_head);
    }
  }
}

/// The `degree`th root of a number from 1 up, by bisection: `pow` differs between systems.
double root(double value, std::size_t degree) {
  double low = 1;
  double high = value;
  for (int step = 0; step < 200; ++step) {
    const double middle = (low + high) / 2;
    double power = 1;
    for (std::size_t i = 0; i < degree; ++i) power *= middle;
    (power > value ? high : low) = middle;
  }
  return low;
}

/// Llama 3 slows the rotations that are long against its first context, keeps the short ones, and
/// blends between them.
std::vector<float> llama3_divisors(const Config& rope, double base, std::size_t pairs) {
  const double factor = rope.real("factor");
  const double low = rope.real("low_freq_factor");
  const double high = rope.real("high_freq_factor");
  const double context = rope.real("original_max_position_embeddings");
  rope.require(high >= low, "high_freq_factor");
  const double ratio = root(base, pairs);
  double wavelength = 2 * std::numbers::pi;
  std::vector<float> divisors(pairs);
  for (float& divisor : divisors) {
    const double turns = context / wavelength;
    const double kept = turns >= high ? 1 : std::max(0.0, (turns - low) / (high - low));
    divisor = static_cast<float>(1 / ((1 - kept) / factor + kept));
    wavelength *= ratio;
  }
  return divisors;
}

/// Scaling becomes a tensor that divides the frequency of each pair of dimensions.
void add_rope(const Config& config, std::uint32_t head, GgufWriter& writer) {
  const Config rope =
      config.section(config.has("rope_scaling") ? "rope_scaling" : "rope_parameters");
  for (const Config& place : {config, rope}) {
    place.require(place.real("partial_rotary_factor", 1) == 1, "partial_rotary_factor");
  }
  const double base = rope.real("rope_theta", config.real("rope_theta", 10000));
  writer.add_float("llama.rope.freq_base", static_cast<float>(base));
  writer.add_number("llama.rope.dimension_count", head);

  const std::string kind = rope.text("rope_type", rope.text("type", "default"));
  if (kind == "default") return;
  if (kind != "linear" && kind != "llama3") {
    refuse_checkpoint("its rope scaling \"" + kind + "\" is not supported");
  }
  const std::vector<float> divisors =
      kind == "llama3" ? llama3_divisors(rope, base, head / 2)
                       : std::vector(head / 2, static_cast<float>(rope.real("factor")));
  writer.add_tensor({"rope_freqs.weight",
                     {divisors.size()},
                     static_cast<std::uint32_t>(WeightType::kF32),
                     encoded_size(WeightType::kF32, divisors.size()),
                     [divisors](std::size_t /*row*/, std::span<char> out) {
                       std::memcpy(out.data(), divisors.data(), out.size());
                     }});
}

/// Within its sliding window Mistral is Llama, so the context ends there.
std::uint32_t context_of(const Config& config) {
  const std::uint32_t context = config.size("max_position_embeddings", 2048);
  if (config.text("model_type", "") != "mistral") return context;
  return std::min(context, config.size("sliding_window", context));
}

}  // namespace

Recipe llama_recipe(const Config& config, GgufWriter& writer) {
  config.require(config.text("hidden_act", "silu") == "silu", "hidden_act");
  const Shape shape(config);

  writer.add_text("general.architecture", "llama");
  writer.add_number("general.file_type", kMostlyQ8);
  writer.add_number("llama.block_count", shape.layers);
  writer.add_number("llama.context_length", context_of(config));
  writer.add_number("llama.embedding_length", shape.width);
  writer.add_number("llama.feed_forward_length", shape.inner);
  writer.add_number("llama.vocab_size", shape.vocabulary);
  writer.add_number("llama.attention.head_count", shape.heads);
  writer.add_number("llama.attention.head_count_kv", shape.kv_heads);
  writer.add_number("llama.attention.key_length", shape.head);
  writer.add_number("llama.attention.value_length", shape.head);
  writer.add_float("llama.attention.layer_norm_rms_epsilon",
                   static_cast<float>(config.real("rms_norm_eps", 1e-6)));
  add_rope(config, shape.head, writer);

  Recipe recipe{
      .prefix = "model.",
      .tensors = {matrix("token_embd.weight", "embed_tokens.weight", shape.vocabulary, shape.width),
                  {"output_norm.weight", "norm.weight", {shape.width}}},
      .unused = {"rotary_emb.inv_freq", "lm_head.weight"},
      .embeddings = "embed_tokens.weight",
      .tied = config.flag("tie_word_embeddings", false),
      .vocabulary = shape.vocabulary};
  if (!recipe.tied) {
    recipe.tensors.push_back(
        matrix("output.weight", "lm_head.weight", shape.vocabulary, shape.width));
  }
  for (std::size_t layer = 0; layer < shape.layers; ++layer)
    add_layer(layer, shape, config, recipe);
  return recipe;
}

}  // namespace driftzip
