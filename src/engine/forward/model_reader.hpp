#pragma once

#include <optional>
#include <set>
#include <string>

#include "engine/kernels/q8_product.hpp"
#include "store/gguf_reader.hpp"

namespace driftzip {

/// Reads a GGUF file's keys and tensors, and keeps the first thing that was not as expected. After
/// that it returns harmless values, so a caller need only check at the end. Borrows the file.
class ModelReader {
 public:
  explicit ModelReader(const GgufFile& file);

  [[nodiscard]] const GgufFile& file() const { return file_; }
  [[nodiscard]] const std::string& family() const { return family_; }

  /// `fault` is a clause about the model, such as "its architecture is gpt2".
  void require(bool holds, const std::string& fault);
  [[nodiscard]] bool sound() const { return fault_.empty(); }
  [[nodiscard]] const std::string& fault() const { return fault_; }

  // Keys are named without the family's prefix. One with no `otherwise` must be there.
  std::size_t count(const std::string& key, std::optional<std::uint32_t> otherwise = {});
  float real(const std::string& key, std::optional<float> otherwise = {});
  bool flag(const std::string& key);

  [[nodiscard]] bool has_tensor(const std::string& name) const { return find(name) != nullptr; }
  Q8Matrix matrix(const std::string& name, std::size_t rows, std::size_t columns);
  const float* floats(const std::string& name, std::size_t size);
  /// Null if there is no such tensor.
  const float* optional_floats(const std::string& name, std::size_t size);

  /// A tensor, or a key of the family, that nobody has read stands for a feature such as scaled
  /// RoPE, without which the logits would be wrong.
  void require_nothing_left();

  /// Of the tensors read so far.
  [[nodiscard]] std::size_t parameters() const { return parameters_; }

 private:
  template <class Value>
  Value scalar(const std::string& key, GgufType type, std::optional<Value> otherwise);
  [[nodiscard]] const GgufTensor* find(const std::string& name) const;
  const void* tensor(const std::string& name, bool is_matrix, std::size_t rows,
                     std::size_t columns);

  const GgufFile& file_;
  std::string family_;
  std::string fault_;
  std::set<const GgufKey*> keys_read_;
  std::set<const GgufTensor*> tensors_read_;
  std::size_t parameters_ = 0;
};

}  // namespace driftzip
