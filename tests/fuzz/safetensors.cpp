#include "store/convert/safetensors.hpp"

#include "target.hpp"

void driftzip::fuzz(std::string_view bytes) {
  allowing_refusal([&] {
    for (const auto& [name, tensor] : read_safetensors(bytes)) {
      require(tensor.bytes.begin() >= bytes.begin() && tensor.bytes.end() <= bytes.end());
    }
  });
}
