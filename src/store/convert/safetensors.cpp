#include "store/convert/safetensors.hpp"

#include <nlohmann/json.hpp>

#include "base/bits.hpp"
#include "driftzip/error.hpp"

namespace driftzip {
namespace {

[[noreturn]] void throw_malformed() {
  throw Error(ErrorCode::kEngine, "the model's safetensors file is malformed; download it again");
}

std::size_t size_of(const nlohmann::json& number) {
  if (!number.is_number_unsigned()) throw_malformed();
  return number.get<std::size_t>();
}

FloatTensor read_tensor(const nlohmann::json& entry, std::string_view data) {
  FloatTensor tensor;
  std::size_t bytes = sizeof(float);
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

std::map<std::string, FloatTensor> read_safetensors(std::string_view file) {
  const std::uint64_t header_size = __builtin_bswap64(peek64(file, 0));
  if (file.size() < 8 || header_size > file.size() - 8) throw_malformed();
  std::map<std::string, FloatTensor> tensors;
  try {
    const nlohmann::json header = nlohmann::json::parse(file.substr(8, header_size));
    if (!header.is_object()) throw_malformed();
    for (const auto& [name, entry] : header.items()) {
      if (name == "__metadata__" || entry.at("dtype") != "F32") continue;
      tensors[name] = read_tensor(entry, file.substr(8 + header_size));
    }
  } catch (const nlohmann::json::exception&) {
    throw_malformed();
  }
  return tensors;
}

}  // namespace driftzip
