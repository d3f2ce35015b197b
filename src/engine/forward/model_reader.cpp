#include "engine/forward/model_reader.hpp"

#include <ggml.h>

#include <algorithm>
#include <cstring>

namespace driftzip {

ModelReader::ModelReader(const GgufFile& file)
    : file_(file), family_(file.text("general.architecture")) {}

void ModelReader::require(bool holds, const std::string& fault) {
  if (!holds && sound()) fault_ = fault;
}

template <class Value>
Value ModelReader::scalar(const std::string& key, GgufType type, std::optional<Value> otherwise) {
  const std::string name = family_ + "." + key;
  Value value = otherwise.value_or(0);
  const auto found = std::ranges::find(file_.keys(), name, &GgufKey::name);
  if (found != file_.keys().end() && found->type == type) {
    std::memcpy(&value, found->value.data(), sizeof value);
    keys_read_.insert(&*found);
  } else {
    require(otherwise.has_value(), "it lacks the key " + name);
  }
  return value;
}

std::size_t ModelReader::count(const std::string& key, std::optional<std::uint32_t> otherwise) {
  const std::uint32_t value = scalar(key, GgufType::kUint32, otherwise);
  require(value > 0 && value <= INT32_MAX, "its " + key + " is out of range");
  return std::max<std::size_t>(value, 1);
}

float ModelReader::real(const std::string& key, std::optional<float> otherwise) {
  return scalar(key, GgufType::kFloat32, otherwise);
}

bool ModelReader::flag(const std::string& key) {
  return scalar<std::uint8_t>(key, GgufType::kBool, std::nullopt) != 0;
}

const GgufTensor* ModelReader::find(const std::string& name) const {
  const auto found = std::ranges::find(file_.tensors(), name, &GgufTensor::name);
  return found == file_.tensors().end() ? nullptr : &*found;
}

const void* ModelReader::tensor(const std::string& name, bool is_matrix, std::size_t rows,
                                std::size_t columns) {
  const GgufTensor* const found = find(name);
  require(found != nullptr, "it lacks the tensor " + name);
  if (found == nullptr) return nullptr;
  require(found->type == (is_matrix ? GGML_TYPE_Q8_0 : GGML_TYPE_F32),
          "its tensor " + name + " is not " + (is_matrix ? "Q8_0" : "F32"));
  std::vector<std::uint64_t> shape = {columns};
  if (is_matrix) shape.push_back(rows);
  require(found->shape == shape && (!is_matrix || columns % kQ8Columns == 0),
          "its tensor " + name + " has an unexpected shape");
  if (!sound()) return nullptr;

  const std::size_t row_bytes =
      is_matrix ? columns / kQ8Columns * sizeof(Q8Block) : columns * sizeof(float);
  const std::string_view data = file_.data();
  const std::string_view rest = data.substr(std::min<std::uint64_t>(found->offset, data.size()));
  require(rows <= rest.size() / row_bytes &&
              reinterpret_cast<std::uintptr_t>(rest.data()) % alignof(float) == 0,
          "its tensor " + name + " is cut short or out of place");
  tensors_read_.insert(found);
  parameters_ += rows * columns;
  return sound() ? rest.data() : nullptr;
}

Q8Matrix ModelReader::matrix(const std::string& name, std::size_t rows, std::size_t columns) {
  return {static_cast<const Q8Block*>(tensor(name, true, rows, columns)), rows, columns};
}

const float* ModelReader::floats(const std::string& name, std::size_t size) {
  return static_cast<const float*>(tensor(name, false, 1, size));
}

const float* ModelReader::optional_floats(const std::string& name, std::size_t size) {
  return has_tensor(name) ? floats(name, size) : nullptr;
}

void ModelReader::require_nothing_left() {
  for (const GgufTensor& tensor : file_.tensors()) {
    if (!tensors_read_.contains(&tensor)) {
      require(false, "it has the tensor " + std::string(tensor.name));
    }
  }
  for (const GgufKey& key : file_.keys()) {
    if (key.name.starts_with(family_ + ".") && !keys_read_.contains(&key)) {
      require(false, "it has the key " + std::string(key.name));
    }
  }
}

}  // namespace driftzip
