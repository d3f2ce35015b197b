// A conversion has three sources. config.json chooses the recipe, which adds the architecture's
// keys and lists the tensors. The tokenizer's files give the remaining keys. Each tensor is then
// read from the mapped safetensors files, a row at a time, as the writer asks for it.
#include "store/convert/checkpoint.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <deque>
#include <map>
#include <nlohmann/json.hpp>
#include <set>

#include "base/row.hpp"
#include "base/utf8.hpp"
#include "driftzip/error.hpp"
#include "platform/files.hpp"
#include "store/convert/recipe.hpp"
#include "store/convert/safetensors.hpp"
#include "store/convert/tokenizer.hpp"
#include "store/hub.hpp"

namespace driftzip {
namespace fs = std::filesystem;
namespace {

Recipe recipe_for(const nlohmann::json& values, GgufWriter& writer) {
  static const std::map<std::string, Recipe (*)(const Config&, GgufWriter&)> families = {
      {"gpt2", gpt2_recipe}, {"llama", llama_recipe}, {"mistral", llama_recipe}};
  const Config config(values);
  const std::string family = config.text("model_type", "");
  if (!families.contains(family) && values.contains("architectures")) {
    refuse_checkpoint(
        fmt::format("its model_type \"{}\", with the architectures {}, is not supported", family,
                    values.at("architectures").dump()));
  }
  config.require(families.contains(family), "model_type");
  config.require(!config.has("quantization_config"), "quantization_config");
  Recipe recipe = families.at(family)(config, writer);
  config.require(recipe.vocabulary <= kMaxVocabulary, "vocab_size");
  return recipe;
}

Recipe recipe_for(const nlohmann::json& values) {
  GgufWriter unused;
  return recipe_for(values, unused);
}

std::set<std::string> shard_names(const fs::path& index) {
  const nlohmann::json contents = read_json(index);
  std::set<std::string> names;
  for (const nlohmann::json& shard : contents.value("weight_map", nlohmann::json::object())) {
    if (!shard.is_string() || !is_plain_path(shard.get<std::string>())) {
      refuse_checkpoint("its index names the shard " + shard.dump() + ", which is no plain name");
    }
    names.insert(shard.get<std::string>());
  }
  return names;
}

/// The tensors of all shards. Each may be taken once, so that those left over show.
class Shards {
 public:
  Shards(const std::vector<fs::path>& paths, const std::string& prefix)
      : files_(paths.begin(), paths.end()) {
    for (const MappedFile& file : files_) {
      for (auto& [name, tensor] : read_safetensors(file.bytes())) {
        const std::string key = name.substr(name.starts_with(prefix) ? prefix.size() : 0);
        if (!tensors_.emplace(key, std::move(tensor)).second) {
          refuse_checkpoint("it has the tensor " + name + " twice");
        }
      }
    }
  }

  /// Whether both are there, as matrices of floats with one shape.
  [[nodiscard]] bool has_pair(const std::string& first, const std::string& second) const {
    if (!tensors_.contains(first) || !tensors_.contains(second)) return false;
    const StoredTensor& a = tensors_.at(first);
    const StoredTensor& b = tensors_.at(second);
    return a.is_float() && b.is_float() && a.shape.size() == 2 && a.shape == b.shape &&
           !a.bytes.empty();
  }

  /// Compares a pair by value, since their types may differ.
  [[nodiscard]] bool are_equal(const std::string& first, const std::string& second) const {
    const std::vector<std::size_t>& shape = tensors_.at(first).shape;
    std::vector<float> a(shape[1]);
    std::vector<float> b(shape[1]);
    for (std::size_t row = 0; row < shape[0] && a == b; ++row) {
      tensors_.at(first).read(row * shape[1], 1, a);
      tensors_.at(second).read(row * shape[1], 1, b);
    }
    return a == b;
  }

  /// Lets the tensor `spare` serve as `wanted`, if only the first is there.
  void stand_in(const std::string& spare, const std::string& wanted) {
    if (tensors_.contains(spare)) tensors_.emplace(wanted, tensors_.at(spare));
  }

  StoredTensor take(const TensorRule& rule) {
    const auto entry = tensors_.extract(rule.source);
    if (entry.empty()) refuse_checkpoint("it lacks the tensor " + rule.source);
    const StoredTensor& tensor = entry.mapped();
    if (!tensor.is_float()) {
      refuse_checkpoint(fmt::format("its tensor {} is of the type {}, not F32, F16 or BF16",
                                    rule.source, tensor.type));
    }
    std::vector<std::size_t> shape = rule.shape;
    if (rule.transposed) std::ranges::reverse(shape);
    if (tensor.shape != shape) {
      refuse_checkpoint(fmt::format("its tensor {} has the shape {}, but config.json implies {}",
                                    rule.source, tensor.shape, shape));
    }
    return tensor;
  }

  /// A tensor that no rule took belongs to a variant whose logits would come out wrong.
  void require_all_taken(const std::vector<std::string>& unused) const {
    for (const auto& entry : tensors_) {
      const auto matches = [&](const std::string& end) { return entry.first.ends_with(end); };
      if (std::ranges::none_of(unused, matches)) {
        refuse_checkpoint("its tensor " + entry.first + " is not supported");
      }
    }
  }

 private:
  std::deque<MappedFile> files_;
  std::map<std::string, StoredTensor> tensors_;
};

/// Tokens added to the vocabulary, each with a copy of one token's rows.
struct Padding {
  std::size_t count = 0;
  std::size_t original = 0;
};

Padding pad_vocabulary(TokenizerKeys& tokenizer, std::size_t multiple) {
  const std::optional<std::size_t> original = tokenizer.unlikely_token();
  if (!original) return {};
  const std::size_t count = (multiple - tokenizer.size() % multiple) % multiple;
  tokenizer.pad(tokenizer.size() + count);
  return {count, *original};
}

/// Where the checkpoint has the row that the GGUF file has at `row`.
std::size_t source_row(const TensorRule& rule, std::size_t row, const Padding& padding) {
  if (row >= rule.shape[0]) return padding.original;
  const std::size_t head = rule.rotary_head;
  if (head == 0) return row;
  const std::size_t within = row % head;
  return row - within + within / 2 + within % 2 * (head / 2);
}

std::vector<float> read_row(const TensorRule& rule, const StoredTensor& source, std::size_t row,
                            const Padding& padding) {
  std::vector<float> values(rule.shape.back());
  if (rule.shape.size() == 1) {
    // A bias is one row in the file, but each of its values belongs to a row of its matrix.
    for (std::size_t i = 0; i < values.size(); ++i) {
      source.read(source_row(rule, i, padding), 1, {&values[i], 1});
    }
  } else if (rule.transposed) {
    source.read(source_row(rule, row, padding), rule.shape[0], values);
  } else {
    source.read(source_row(rule, row, padding) * values.size(), 1, values);
  }
  return values;
}

GgufWriter::Tensor converted(const TensorRule& rule, const StoredTensor& source,
                             const Padding& padding) {
  std::vector<std::uint64_t> shape(rule.shape.rbegin(), rule.shape.rend());
  if (rule.row_per_token) shape.back() += padding.count;
  return {rule.name, shape, static_cast<std::uint32_t>(rule.type),
          encoded_size(rule.type, rule.shape.back()),
          [rule, source, padding](std::size_t row, std::span<char> out) {
            if (encode_weights(read_row(rule, source, row, padding), rule.type, out)) return;
            refuse_checkpoint("its tensor " + rule.source + " holds NaN or too large a value");
          }};
}

TokenizerKeys read_tokenizer(const Checkpoint& checkpoint, const nlohmann::json& config,
                             std::size_t size) try {
  return {checkpoint.tokenizer, config, size};
} catch (const nlohmann::json::exception& cause) {
  refuse_checkpoint(fmt::format("its tokenizer is malformed ({})", cause.what()));
}

}  // namespace

std::vector<fs::path> Checkpoint::files() const {
  std::vector<fs::path> all = {config};
  all.insert(all.end(), tokenizer.begin(), tokenizer.end());
  all.insert(all.end(), weights.begin(), weights.end());
  if (!index.empty()) all.push_back(index);
  return all;
}

Checkpoint find_checkpoint(const FileFinder& find) {
  Checkpoint checkpoint{.config = find({"config.json"})};
  recipe_for(read_json(checkpoint.config));

  checkpoint.tokenizer = {find({"tokenizer.json", "vocab.json"})};
  if (checkpoint.tokenizer[0].filename() == "vocab.json") {
    checkpoint.tokenizer.push_back(find({"merges.txt"}));
  }
  const fs::path weights = find({"model.safetensors", "model.safetensors.index.json"});
  if (weights.extension() == ".json") {
    checkpoint.index = weights;
    for (const std::string& name : shard_names(weights)) checkpoint.weights.push_back(find({name}));
  } else {
    checkpoint.weights = {weights};
  }
  return checkpoint;
}

void throw_lacking(const std::string& source, const std::vector<std::string>& names) {
  throw Error(ErrorCode::kMissingModel,
              fmt::format("the model {} has no {}; check the name, and give a checkpoint in "
                          "safetensors or the name of a GGUF file",
                          printable(source), fmt::join(names, " or ")));
}

bool has_spare_output_layer(const Checkpoint& checkpoint) {
  const Recipe recipe = recipe_for(read_json(checkpoint.config));
  return recipe.tied &&
         Shards(checkpoint.weights, recipe.prefix).has_pair(recipe.embeddings, recipe.output);
}

void convert_checkpoint(const Checkpoint& checkpoint, Conversion conversion, const fs::path& out,
                        const Options& options) {
  nlohmann::json config = read_json(checkpoint.config);
  const Recipe stated = recipe_for(config);
  Shards shards(checkpoint.weights, stated.prefix);
  if (stated.tied) {
    // The tensors have the last word: either of the two may be the one that was saved, and two
    // that differ are not tied.
    if (conversion == Conversion::kCurrent && shards.has_pair(stated.embeddings, stated.output) &&
        !shards.are_equal(stated.embeddings, stated.output)) {
      config["tie_word_embeddings"] = false;
    }
    shards.stand_in(stated.output, stated.embeddings);
  }
  GgufWriter writer;
  const Recipe recipe = recipe_for(config, writer);

  TokenizerKeys tokenizer = read_tokenizer(checkpoint, config, recipe.vocabulary);
  const Padding padding = pad_vocabulary(tokenizer, recipe.vocabulary_multiple);
  tokenizer.write(writer);

  for (const TensorRule& rule : recipe.tensors) {
    writer.add_tensor(converted(rule, shards.take(rule), padding));
  }
  shards.require_all_taken(recipe.unused);
  writer.write(out, options);
}

}  // namespace driftzip
