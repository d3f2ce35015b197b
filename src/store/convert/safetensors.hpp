#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace driftzip {

struct FloatTensor {
  std::vector<std::size_t> shape;
  std::string_view bytes;  ///< Little-endian 32-bit floats, row by row; not aligned.
};

/// The 32-bit float tensors of a safetensors file, which they borrow. Throws kEngine if the file
/// is malformed.
std::map<std::string, FloatTensor> read_safetensors(std::string_view file);

}  // namespace driftzip
