#pragma once

#include <ggml.h>

#include <cstddef>

namespace driftzip {

/// What an attention mask holds for a cell that a query must not see.
inline constexpr ggml_fp16_t kMinusInfinity = 0xFC00;

template <class Value>
Value* row_at(const ggml_tensor* tensor, std::size_t i1, std::size_t i2, std::size_t i3) {
  return reinterpret_cast<Value*>(static_cast<char*>(tensor->data) + i1 * tensor->nb[1] +
                                  i2 * tensor->nb[2] + i3 * tensor->nb[3]);
}

}  // namespace driftzip
