// A family of models is a function that reads config.json, adds the keys of its architecture, and
// returns a table of tensors. To add one, write that function and list it in checkpoint.cpp.
#pragma once

#include <cstddef>
#include <cstdint>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "store/convert/gguf_writer.hpp"
#include "store/convert/number_formats.hpp"

namespace driftzip {

/// Throws kEngine. `fault` completes "cannot convert the model: ".
[[noreturn]] void refuse_checkpoint(std::string_view fault);

/// config.json. A null counts as absent, and a value that makes no sense is refused by its name.
class Config {
 public:
  explicit Config(const nlohmann::json& values) : values_(values) {}

  [[nodiscard]] bool has(const std::string& key) const;
  /// A number from 1 up. `otherwise` stands in for an absent one, unless it is 0.
  [[nodiscard]] std::uint32_t size(const std::string& key, std::uint32_t otherwise = 0) const;
  /// A number above 0, likewise.
  [[nodiscard]] double real(const std::string& key, double otherwise = 0) const;
  [[nodiscard]] bool flag(const std::string& key, bool otherwise) const;
  [[nodiscard]] std::string text(const std::string& key, const std::string& otherwise) const;
  /// Empty if it is absent.
  [[nodiscard]] Config section(const std::string& key) const;

  /// Refuses the model, naming the key and its value, unless `holds`.
  void require(bool holds, const std::string& key) const;

 private:
  const nlohmann::json& values_;
};

/// How one tensor of the GGUF file comes from one of the checkpoint.
struct TensorRule {
  std::string name;
  std::string source;              ///< Without the recipe's prefix.
  std::vector<std::size_t> shape;  ///< Rows and columns, or the length of a vector.
  WeightType type = WeightType::kF32;
  bool transposed = false;  ///< The checkpoint stores it column by column.
  /// If not 0, the size of a head, whose two halves of rows are interleaved: `transformers` rotates
  /// row i together with row i + size / 2, and the engine rotates neighbours.
  std::size_t rotary_head = 0;
  bool row_per_token = false;  ///< It grows when the vocabulary is padded.
};

struct Recipe {
  std::string prefix;  ///< What the names of tensors may start with.
  std::vector<TensorRule> tensors;
  /// Endings of the names of tensors that are not needed. Any other unknown tensor is refused.
  std::vector<std::string> unused;
  /// The sources of the embeddings and of the output layer, and whether config.json says that they
  /// are one tensor. If so, `tensors` lists only the embeddings.
  std::string embeddings;
  std::string output = "lm_head.weight";
  bool tied = false;
  std::size_t vocabulary = 0;
  std::size_t vocabulary_multiple = 1;  ///< The vocabulary is padded to a multiple of this.
};

/// The engine's limit.
inline constexpr std::uint32_t kMaxLayers = 512;

Recipe gpt2_recipe(const Config& config, GgufWriter& writer);
Recipe llama_recipe(const Config& config, GgufWriter& writer);

}  // namespace driftzip
