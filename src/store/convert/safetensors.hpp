#pragma once

#include <cstddef>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace driftzip {

struct StoredTensor {
  std::string type;  ///< As the file spells it, such as "BF16".
  std::vector<std::size_t> shape;
  std::string_view bytes;  ///< Little-endian, row by row, and not aligned. Empty unless `is_float`.

  /// Whether the type is F32, F16 or BF16.
  [[nodiscard]] bool is_float() const;

  /// Fills `out` with the values at `first`, `first + stride` and so on.
  void read(std::size_t first, std::size_t stride, std::span<float> out) const;
};

/// The tensors of a safetensors file, which they borrow. Throws kEngine if the file is malformed.
std::map<std::string, StoredTensor> read_safetensors(std::string_view file);

}  // namespace driftzip
