// LEB128 numbers of up to three bytes, as payloads use them.
#pragma once

#include <cstdint>
#include <string>

#include "coders/side_stream.hpp"
#include "format/reader.hpp"

namespace driftzip {

inline std::string varint(std::size_t value) {
  std::string bytes;
  for (; value >= 0x80; value >>= 7) bytes.push_back(static_cast<char>(value | 0x80));
  return bytes += static_cast<char>(value);
}

/// Throws kDamaged.
inline std::uint32_t read_varint(Reader& in) {
  std::uint32_t value = 0;
  for (int shift = 0; shift < 21; shift += 7) {
    const bool more = in.flag();
    value |= in.bits(7) << shift;
    if (!more) return value;
  }
  throw_damaged("a length in a block is too large");
}

}  // namespace driftzip
