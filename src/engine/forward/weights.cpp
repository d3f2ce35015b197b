#include "engine/forward/weights.hpp"

#include <ggml.h>

#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstring>
#include <optional>
#include <set>
#include <string>

#include "base/parallel.hpp"
#include "driftzip/error.hpp"
#include "engine/kernels/grouped_attention.hpp"
#include "store/gguf_reader.hpp"

namespace driftzip {
namespace {

/// Reads a GGUF file's keys and tensors, and notes whether all were as expected and none is left.
class Reader {
 public:
  explicit Reader(const GgufFile& file) : file_(file) {}

  void require(bool holds) { sound_ = sound_ && holds; }
  [[nodiscard]] bool sound() const { return sound_; }
  [[nodiscard]] std::size_t parameters() const { return parameters_; }

  /// A positive number, even when the file is not sound.
  std::size_t count(std::string_view key, std::optional<std::uint32_t> otherwise = {}) {
    const std::uint32_t value = scalar(key, GgufType::kUint32, otherwise);
    require(value > 0 && value <= INT32_MAX);
    return std::max<std::size_t>(value, 1);
  }

  float real(std::string_view key, std::optional<float> otherwise = {}) {
    return scalar(key, GgufType::kFloat32, otherwise);
  }

  [[nodiscard]] bool has_tensor(const std::string& name) const { return find(name) != nullptr; }

  Q8Matrix matrix(const std::string& name, std::size_t rows, std::size_t columns) {
    require(columns % kQ8Columns == 0);
    const std::size_t bytes = rows * (columns / kQ8Columns) * sizeof(Q8Block);
    return {static_cast<const Q8Block*>(tensor(name, GGML_TYPE_Q8_0, {columns, rows}, bytes)), rows,
            columns};
  }

  const float* floats(const std::string& name, std::size_t size) {
    return static_cast<const float*>(tensor(name, GGML_TYPE_F32, {size}, size * sizeof(float)));
  }

  /// An unknown tensor or key of the architecture stands for a feature, such as a bias or scaled
  /// RoPE, without which the logits would be wrong.
  void require_nothing_left() {
    require(tensors_ == file_.tensors().size());
    for (const GgufKey& key : file_.keys()) {
      require(!key.name.starts_with("llama.") || keys_.contains(key.name));
    }
  }

 private:
  template <class Value>
  Value scalar(std::string_view name, GgufType type, std::optional<Value> otherwise) {
    Value value = otherwise.value_or(0);
    const auto key = std::ranges::find(file_.keys(), name, &GgufKey::name);
    if (key != file_.keys().end() && key->type == type) {
      std::memcpy(&value, key->value.data(), sizeof value);
      keys_.insert(key->name);
    } else {
      require(otherwise.has_value());
    }
    return value;
  }

  [[nodiscard]] const GgufTensor* find(const std::string& name) const {
    const auto found = std::ranges::find(file_.tensors(), name + ".weight", &GgufTensor::name);
    return found == file_.tensors().end() ? nullptr : &*found;
  }

  const void* tensor(const std::string& name, std::uint32_t type,
                     const std::vector<std::uint64_t>& shape, std::size_t bytes) {
    const GgufTensor* const found = find(name);
    const std::string_view data = file_.data();
    require(found != nullptr && found->type == type && found->shape == shape &&
            found->offset <= data.size() && bytes <= data.size() - found->offset);
    if (!sound_) return nullptr;
    const char* const start = data.data() + found->offset;
    require(reinterpret_cast<std::uintptr_t>(start) % alignof(float) == 0);
    ++tensors_;
    parameters_ += shape.size() == 2 ? shape[0] * shape[1] : shape[0];
    return start;
  }

  const GgufFile& file_;
  bool sound_ = true;
  std::set<std::string_view> keys_;
  std::size_t tensors_ = 0;
  std::size_t parameters_ = 0;
};

void read_sizes(Reader& reader, LlamaWeights& model) {
  model.width = reader.count("llama.embedding_length");
  model.feed_forward_width = reader.count("llama.feed_forward_length");
  model.trained_context = reader.count("llama.context_length");
  model.heads = reader.count("llama.attention.head_count");
  model.kv_heads = reader.count("llama.attention.head_count_kv", model.heads);
  model.norm_epsilon = reader.real("llama.attention.layer_norm_rms_epsilon");
  const std::size_t usual = model.width / model.heads;
  model.head_size = reader.count("llama.attention.key_length", usual);
  reader.require(reader.count("llama.attention.value_length", usual) == model.head_size &&
                 reader.count("llama.rope.dimension_count", model.head_size) == model.head_size);
  reader.require(model.heads % model.kv_heads == 0 && model.head_size % kHeadSizeStep == 0 &&
                 model.head_size <= kLargestHead);
}

void read_frequencies(Reader& reader, LlamaWeights& model) {
  const std::size_t pairs = model.head_size / 2;
  const double base = reader.real("llama.rope.freq_base", 10'000);
  // Llama 3 stretches the longer waves.
  const float* const divisors =
      reader.has_tensor("rope_freqs") ? reader.floats("rope_freqs", pairs) : nullptr;
  for (std::size_t i = 0; i < pairs && reader.sound(); ++i) {
    const double frequency = std::pow(base, -static_cast<double>(i) / static_cast<double>(pairs));
    model.frequencies.push_back(divisors != nullptr ? frequency / divisors[i] : frequency);
  }
}

LlamaWeights::Layer read_layer(Reader& reader, const LlamaWeights& model, std::size_t number) {
  const std::string name = "blk." + std::to_string(number) + ".";
  const std::size_t queries = model.heads * model.head_size;
  const std::size_t keys = model.kv_heads * model.head_size;
  return {.attention_norm = reader.floats(name + "attn_norm", model.width),
          .query = reader.matrix(name + "attn_q", queries, model.width),
          .key = reader.matrix(name + "attn_k", keys, model.width),
          .value = reader.matrix(name + "attn_v", keys, model.width),
          .attention_output = reader.matrix(name + "attn_output", model.width, queries),
          .feed_forward_norm = reader.floats(name + "ffn_norm", model.width),
          .gate = reader.matrix(name + "ffn_gate", model.feed_forward_width, model.width),
          .up = reader.matrix(name + "ffn_up", model.feed_forward_width, model.width),
          .down = reader.matrix(name + "ffn_down", model.width, model.feed_forward_width)};
}

void read_tensors(Reader& reader, LlamaWeights& model) {
  const std::size_t vocabulary = model.file->texts("tokenizer.ggml.tokens").size();
  reader.require(reader.count("llama.vocab_size", vocabulary) == vocabulary);
  model.embeddings = reader.matrix("token_embd", vocabulary, model.width);
  const std::size_t layers = reader.count("llama.block_count");
  for (std::size_t i = 0; i < layers && reader.sound(); ++i) {
    model.layers.push_back(read_layer(reader, model, i));
  }
  model.output_norm = reader.floats("output_norm", model.width);
  model.output = reader.has_tensor("output") ? reader.matrix("output", vocabulary, model.width)
                                             : model.embeddings;
}

bool read(const std::filesystem::path& gguf, LlamaWeights& model) {
  model.file = std::make_shared<const GgufFile>(gguf);
  if (model.file->text("general.architecture") != "llama") return false;
  Reader reader(*model.file);
  read_sizes(reader, model);
  read_frequencies(reader, model);
  read_tensors(reader, model);
  reader.require_nothing_left();
  model.parameters = reader.parameters();
  return reader.sound();
}

}  // namespace

bool LlamaWeights::suits(const std::filesystem::path& gguf) {
  LlamaWeights model;
  return read(gguf, model);
}

std::shared_ptr<const LlamaWeights> LlamaWeights::open(const std::filesystem::path& gguf,
                                                       int threads) {
  auto model = std::make_shared<LlamaWeights>();
  if (!read(gguf, *model)) {
    throw Error(ErrorCode::kEngine, "the model file changed while it was loaded; try again");
  }
  std::vector<Q8Matrix*> matrices = {&model->output};
  for (Layer& layer : model->layers) {
    matrices.insert(matrices.end(), {&layer.query, &layer.key, &layer.value,
                                     &layer.attention_output, &layer.gate, &layer.up, &layer.down});
  }
  parallel_for(matrices.size(), threads, [&](std::size_t i) { matrices[i]->prepare(); });
  return model;
}

void LlamaWeights::embed(std::size_t token, float* state) const {
  assert(token < embeddings.rows);
  ggml_get_type_traits(GGML_TYPE_Q8_0)
      ->to_float(embeddings.row(token), state, static_cast<std::int64_t>(width));
}

}  // namespace driftzip
