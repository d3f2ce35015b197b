#include "store/convert/safetensors.hpp"

#include <cassert>
#include <cstring>
#include <nlohmann/json.hpp>

#include "driftzip/error.hpp"
#include "store/convert/number_formats.hpp"

namespace driftzip {
namespace {

[[noreturn]] void throw_malformed() {
  throw Error(ErrorCode::kEngine, "the model's safetensors file is malformed; download it again");
}

template <class Value>
Value load(std::string_view bytes, std::size_t index) {
  assert(index < bytes.size() / sizeof(Value));
  Value value;
  std::memcpy(&value, &bytes[index * sizeof value], sizeof value);
  return value;
}

std::size_t size_of(const nlohmann::json& number) {
  if (!number.is_number_unsigned()) throw_malformed();
  return number.get<std::size_t>();
}

StoredTensor read_tensor(const nlohmann::json& entry, std::string_view data) {
  StoredTensor tensor{.type = entry.at("dtype").get<std::string>(), .bytes = data.substr(0, 0)};
  if (!tensor.is_float()) return tensor;
  std::size_t bytes = tensor.type == "F32" ? 4 : 2;
  for (const nlohmann::json& extent : entry.at("shape")) {
    tensor.shape.push_back(size_of(extent));
    if (__builtin_mul_overflow(bytes, tensor.shape.back(), &bytes)) throw_malformed();
  }
  const std::size_t begin = size_of(entry.at("data_offsets").at(0));
  const std::size_t end = size_of(entry.at("data_offsets").at(1));
  if (begin > end || end > data.size() || end - begin != bytes) throw_malformed();
  tensor.bytes = data.substr(begin, bytes);
  return tensor;
}

}  // namespace

bool StoredTensor::is_float() const { return type == "F32" || type == "F16" || type == "BF16"; }

void StoredTensor::read(std::size_t first, std::size_t stride, std::span<float> out) const {
  assert(is_float());
  const bool wide = type == "F32";
  const auto widen = type == "F16" ? from_f16 : from_bf16;
  for (float& value : out) {
    value = wide ? load<float>(bytes, first) : widen(load<std::uint16_t>(bytes, first));
    first += stride;
  }
}

std::map<std::string, StoredTensor> read_safetensors(std::string_view file) {
  if (file.size() < 8) throw_malformed();
  const auto header_size = load<std::uint64_t>(file, 0);
  if (header_size > file.size() - 8) throw_malformed();
  std::map<std::string, StoredTensor> tensors;
  try {
    const nlohmann::json header = nlohmann::json::parse(file.substr(8, header_size));
    if (!header.is_object()) throw_malformed();
    for (const auto& [name, entry] : header.items()) {
      if (name == "__metadata__") continue;
      tensors[name] = read_tensor(entry, file.substr(8 + header_size));
    }
  } catch (const nlohmann::json::exception&) {
    throw_malformed();
  }
  return tensors;
}

}  // namespace driftzip
