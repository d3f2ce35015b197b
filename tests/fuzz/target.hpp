#pragma once

#include <cstdint>
#include <cstdlib>
#include <string_view>

#include "driftzip/error.hpp"

namespace driftzip {

/// Each target defines this, and includes this header once.
void fuzz(std::string_view bytes);

inline void require(bool holds) {
  if (!holds) std::abort();
}

/// A clean refusal is a right answer to bad input.
template <class Work>
void allowing_refusal(const Work& work) {
  try {
    work();
  } catch (const Error&) {
    return;
  }
}

}  // namespace driftzip

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  driftzip::fuzz({reinterpret_cast<const char*>(data), size});
  return 0;
}
