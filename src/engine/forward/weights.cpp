#include "engine/forward/weights.hpp"

#include <ggml.h>

#include <cassert>

#include "base/parallel.hpp"
#include "base/utf8.hpp"
#include "driftzip/error.hpp"
#include "engine/forward/model_reader.hpp"

namespace driftzip {
namespace {

using Layer = ModelWeights::Layer;
using Linear = ModelWeights::Linear;

ModelWeights::Norm read_norm(ModelReader& reader, const std::string& name, std::size_t size) {
  return {reader.floats(name + ".weight", size), reader.optional_floats(name + ".bias", size)};
}

Linear read_linear(ModelReader& reader, const std::string& name, std::size_t rows,
                   std::size_t columns) {
  return {reader.matrix(name + ".weight", rows, columns),
          reader.optional_floats(name + ".bias", rows)};
}

Linear rows_of(const Linear& whole, std::size_t first, std::size_t rows) {
  return {{whole.matrix.row(first), rows, whole.matrix.columns},
          whole.bias != nullptr ? whole.bias + first : nullptr};
}

Layer read_layer(ModelReader& reader, const Architecture& model, std::size_t number) {
  const std::string block = "blk." + std::to_string(number) + ".";
  const auto linear = [&](const char* name, std::size_t rows, std::size_t columns) {
    return read_linear(reader, block + name, rows, columns);
  };
  const std::size_t queries = model.heads * model.head_size;
  const std::size_t keys = model.kv_heads * model.head_size;
  Layer layer{.attention_norm = read_norm(reader, block + "attn_norm", model.width)};
  if (!model.stacked_qkv) {
    layer.query = linear("attn_q", queries, model.width);
    layer.key = linear("attn_k", keys, model.width);
    layer.value = linear("attn_v", keys, model.width);
  } else if (const Linear all = linear("attn_qkv", queries + 2 * keys, model.width);
             reader.sound()) {
    layer.query = rows_of(all, 0, queries);
    layer.key = rows_of(all, queries, keys);
    layer.value = rows_of(all, queries + keys, keys);
  }
  layer.attention_output = linear("attn_output", model.width, queries);
  layer.feed_forward_norm = read_norm(reader, block + "ffn_norm", model.width);
  if (model.activation == Architecture::Activation::kGatedSilu) {
    layer.gate = linear("ffn_gate", model.feed_forward_width, model.width);
  }
  layer.up = linear("ffn_up", model.feed_forward_width, model.width);
  layer.down = linear("ffn_down", model.width, model.feed_forward_width);
  return layer;
}

}  // namespace

ModelWeights::ModelWeights(const std::filesystem::path& gguf)
    : file(std::make_shared<const GgufFile>(gguf)) {
  ModelReader reader(*file);
  architecture = read_architecture(reader);
  const std::size_t width = architecture.width;
  embeddings = reader.matrix("token_embd.weight", architecture.vocabulary, width);
  for (std::size_t i = 0; i < architecture.layers && reader.sound(); ++i) {
    layers.push_back(read_layer(reader, architecture, i));
  }
  output_norm = read_norm(reader, "output_norm", width);
  output = reader.has_tensor("output.weight")
               ? read_linear(reader, "output", architecture.vocabulary, width)
               : Linear{embeddings};
  reader.require_nothing_left();
  parameters = reader.parameters();
  fault = printable(reader.fault());
}

std::shared_ptr<const ModelWeights> ModelWeights::open(const std::filesystem::path& gguf,
                                                       int threads) {
  auto model = std::make_shared<ModelWeights>(gguf);
  if (!model->fault.empty()) {
    throw Error(ErrorCode::kEngine, "the model file changed while it was loaded; try again");
  }
  std::vector<Linear*> products = {&model->output};
  for (Layer& layer : model->layers) {
    products.insert(products.end(), {&layer.query, &layer.key, &layer.value,
                                     &layer.attention_output, &layer.up, &layer.down});
    if (layer.gate.matrix.rows > 0) products.push_back(&layer.gate);
  }
  parallel_for(products.size(), threads, [&](std::size_t i) { products[i]->matrix.prepare(); });
  return model;
}

void ModelWeights::embed(std::size_t token, float* state) const {
  assert(token < embeddings.rows);
  ggml_get_type_traits(GGML_TYPE_Q8_0)
      ->to_float(embeddings.row(token), state, static_cast<std::int64_t>(architecture.width));
}

}  // namespace driftzip
