#pragma once

#include <cstdint>
#include <deque>
#include <string_view>

namespace driftzip {

/// Gives `crc16` of many overlapping stretches of one input, and reads each byte only once. A CRC
/// is linear, so that of a stretch follows from the running CRCs at its two ends.
class PrefixCrcs {
 public:
  /// `stretch` starts `offset` bytes into the input. No offset may be below the one before.
  [[nodiscard]] std::uint16_t crc_of(std::string_view stretch, std::uint64_t offset);

 private:
  std::uint64_t first_ = 0;
  /// The running CRC before each byte from the offset `first_` on.
  std::deque<std::uint16_t> running_;
};

}  // namespace driftzip
