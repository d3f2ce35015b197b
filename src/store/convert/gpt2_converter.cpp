#include "store/convert/gpt2_converter.hpp"

#include <fmt/core.h>
#include <ggml-cpp.h>
#include <llama.h>

#include <cstring>
#include <fstream>
#include <nlohmann/json.hpp>

#include "base/cancellation.hpp"
#include "driftzip/error.hpp"
#include "platform/files.hpp"
#include "store/convert/safetensors.hpp"

namespace driftzip {
namespace {

/// The engine's fast matrix kernels take only row counts that divide by this. Without padding,
/// GPT-2's 50,257-row output layer, a third of all its work, runs on the slow ones.
constexpr std::size_t kVocabularyMultiple = 16;
/// The padding repeats the embedding of byte 0xC0, which text never holds, so the model gives it
/// no probability to speak of.
constexpr std::size_t kPaddingSource = 124;

struct Conversion {
  std::string name;
  const FloatTensor* source;
  bool transpose = false;  ///< GPT-2's layers store their matrices input-first.
  bool half = false;
  std::size_t padding = 0;

  [[nodiscard]] bool is_matrix() const { return source->shape.size() == 2; }
  [[nodiscard]] std::size_t rows() const { return is_matrix() ? source->shape[transpose] : 1; }
  [[nodiscard]] std::size_t columns() const { return source->shape.at(is_matrix() && !transpose); }
};

std::vector<Conversion> plan(const std::map<std::string, FloatTensor>& tensors, int layers,
                             std::size_t padding) {
  const auto find = [&](const std::string& name) {
    const auto found = tensors.find(name);
    return found != tensors.end() ? &found->second : &tensors.at("transformer." + name);
  };
  std::vector<Conversion> steps = {
      {.name = "token_embd.weight", .source = find("wte.weight"), .half = true, .padding = padding},
      {"position_embd.weight", find("wpe.weight")},
      {"output_norm.weight", find("ln_f.weight")},
      {"output_norm.bias", find("ln_f.bias")}};
  const std::map<std::string, std::string> parts = {
      {"attn_norm", "ln_1"}, {"attn_qkv", "attn.c_attn"}, {"attn_output", "attn.c_proj"},
      {"ffn_norm", "ln_2"},  {"ffn_up", "mlp.c_fc"},      {"ffn_down", "mlp.c_proj"}};
  for (int layer = 0; layer < layers; ++layer) {
    for (const auto& [ours, theirs] : parts) {
      for (const char* const kind : {"weight", "bias"}) {
        const FloatTensor* const source = find(fmt::format("h.{}.{}.{}", layer, theirs, kind));
        const bool matrix = source->shape.size() == 2;
        steps.push_back({fmt::format("blk.{}.{}.{}", layer, ours, kind), source, matrix, matrix});
      }
    }
  }
  return steps;
}

void set_strings(gguf_context* gguf, const char* key, const std::vector<std::string>& strings) {
  std::vector<const char*> pointers;
  pointers.reserve(strings.size());
  for (const std::string& text : strings) pointers.push_back(text.c_str());
  gguf_set_arr_str(gguf, key, pointers.data(), pointers.size());
}

void describe_model(gguf_context* gguf, const nlohmann::json& config) {
  gguf_set_val_str(gguf, "general.architecture", "gpt2");
  gguf_set_val_u32(gguf, "general.file_type", LLAMA_FTYPE_MOSTLY_F16);
  gguf_set_val_u32(gguf, "gpt2.block_count", config.at("n_layer"));
  gguf_set_val_u32(gguf, "gpt2.context_length", config.at("n_positions"));
  gguf_set_val_u32(gguf, "gpt2.embedding_length", config.at("n_embd"));
  gguf_set_val_u32(gguf, "gpt2.feed_forward_length", 4 * config.at("n_embd").get<std::uint32_t>());
  gguf_set_val_u32(gguf, "gpt2.attention.head_count", config.at("n_head"));
  gguf_set_val_f32(gguf, "gpt2.attention.layer_norm_epsilon", config.at("layer_norm_epsilon"));
  gguf_set_val_u32(gguf, "tokenizer.ggml.bos_token_id", config.at("bos_token_id"));
  gguf_set_val_u32(gguf, "tokenizer.ggml.eos_token_id", config.at("eos_token_id"));
}

/// Returns the number of padding tokens.
std::size_t describe_tokenizer(gguf_context* gguf, const Gpt2Checkpoint& checkpoint,
                               std::size_t end_token) {
  const nlohmann::json vocab = nlohmann::json::parse(std::ifstream(checkpoint.vocab));
  std::vector<std::string> tokens(vocab.size());
  for (const auto& [text, id] : vocab.items()) tokens.at(id.get<std::size_t>()) = text;
  std::vector<std::int32_t> types(tokens.size(), LLAMA_TOKEN_TYPE_NORMAL);
  types.at(end_token) = LLAMA_TOKEN_TYPE_CONTROL;
  while (tokens.size() % kVocabularyMultiple != 0) {
    tokens.push_back(fmt::format("[PAD{}]", tokens.size()));
    types.push_back(LLAMA_TOKEN_TYPE_UNUSED);
  }
  std::vector<std::string> merges;
  std::ifstream lines(checkpoint.merges);
  for (std::string line; std::getline(lines, line);) {
    if (!line.empty() && !line.starts_with("#version")) merges.push_back(line);
  }
  gguf_set_val_str(gguf, "tokenizer.ggml.model", "gpt2");
  gguf_set_val_str(gguf, "tokenizer.ggml.pre", "gpt-2");
  set_strings(gguf, "tokenizer.ggml.tokens", tokens);
  gguf_set_arr_data(gguf, "tokenizer.ggml.token_type", GGUF_TYPE_INT32, types.data(), types.size());
  set_strings(gguf, "tokenizer.ggml.merges", merges);
  return tokens.size() - vocab.size();
}

void write_tensor(const Conversion& step, std::size_t alignment, NewFile& file) {
  const std::size_t rows = step.rows();
  const std::size_t columns = step.columns();
  std::vector<float> values(columns);
  std::vector<ggml_fp16_t> halves(columns);
  const std::string_view row_bytes =
      step.half ? std::string_view(reinterpret_cast<const char*>(halves.data()), 2 * columns)
                : std::string_view(reinterpret_cast<const char*>(values.data()), 4 * columns);
  for (std::size_t i = 0; i < rows + step.padding; ++i) {
    const std::size_t row = i < rows ? i : std::min(kPaddingSource, rows - 1);
    for (std::size_t column = 0; column < columns; ++column) {
      const std::size_t at = step.transpose ? column * rows + row : row * columns + column;
      std::memcpy(&values[column], &step.source->bytes[at * sizeof(float)], sizeof(float));
    }
    if (step.half) ggml_fp32_to_fp16_row(values.data(), halves.data(), std::ssize(values));
    file.write(row_bytes);
  }
  const std::size_t written = (rows + step.padding) * row_bytes.size();
  file.write(std::string((alignment - written % alignment) % alignment, '\0'));
}

void convert(const Gpt2Checkpoint& checkpoint, const std::filesystem::path& out,
             const Options& options) {
  const nlohmann::json config = nlohmann::json::parse(std::ifstream(checkpoint.config));
  const gguf_context_ptr gguf(gguf_init_empty());
  describe_model(gguf.get(), config);
  const std::size_t padding = describe_tokenizer(gguf.get(), checkpoint, config.at("eos_token_id"));

  const MappedFile weights(checkpoint.weights);
  const std::map<std::string, FloatTensor> tensors = read_safetensors(weights.bytes());
  const std::vector<Conversion> steps = plan(tensors, config.at("n_layer"), padding);
  const ggml_context_ptr shapes(ggml_init({ggml_tensor_overhead() * steps.size(), nullptr, true}));
  for (const Conversion& step : steps) {
    ggml_tensor* const tensor =
        ggml_new_tensor_2d(shapes.get(), step.half ? GGML_TYPE_F16 : GGML_TYPE_F32,
                           static_cast<std::int64_t>(step.columns()),
                           static_cast<std::int64_t>(step.rows() + step.padding));
    gguf_add_tensor(gguf.get(), ggml_set_name(tensor, step.name.c_str()));
  }

  NewFile file(out);
  std::string header(gguf_get_meta_size(gguf.get()), '\0');
  gguf_get_meta_data(gguf.get(), header.data());
  file.write(header);
  for (const Conversion& step : steps) {
    check_cancelled(options);
    write_tensor(step, gguf_get_alignment(gguf.get()), file);
  }
  file.close();
}

}  // namespace

void convert_gpt2(const Gpt2Checkpoint& checkpoint, const std::filesystem::path& out,
                  const Options& options) {
  const auto failure = [](const std::exception& cause) {
    return Error(ErrorCode::kEngine,
                 fmt::format("the download is not a GPT-2 checkpoint ({}); download it again",
                             cause.what()));
  };
  try {
    convert(checkpoint, out, options);
  } catch (const nlohmann::json::exception& cause) {
    throw failure(cause);
  } catch (const std::out_of_range& cause) {
    throw failure(cause);
  }
}

}  // namespace driftzip
