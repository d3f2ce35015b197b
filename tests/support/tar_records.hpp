#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

namespace driftzip {

/// Makes each whole record of 512 bytes pass for a tar header.
inline std::string with_tar_checksums(std::string bytes) {
  for (std::size_t at = 0; at + 512 <= bytes.size(); at += 512) {
    bytes.replace(at + 148, 8, 8, ' ');
    std::uint32_t sum = 0;
    for (std::size_t i = 0; i < 512; ++i) sum += static_cast<std::uint8_t>(bytes[at + i]);
    // Old programs end the number with a space, and all others with a zero byte.
    if (sum % 4 != 0) bytes[at + 154] = '\0';
    for (std::size_t i = 6; i-- > 0; sum /= 8)
      bytes[at + 148 + i] = static_cast<char>('0' + sum % 8);
  }
  return bytes;
}

}  // namespace driftzip
