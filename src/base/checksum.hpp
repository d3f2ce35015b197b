#pragma once

#include <cstdint>
#include <memory>
#include <string_view>

struct XXH64_state_s;

namespace driftzip {

/// CRC-16/IBM-3740, over stored bytes. It finds damage without running a model.
std::uint16_t crc16(std::string_view bytes);

/// XXH32, over a block's original bytes.
std::uint32_t checksum32(std::string_view bytes);

/// XXH64, over a frame's original bytes.
class Checksum64 {
 public:
  Checksum64();
  void add(std::string_view bytes);
  [[nodiscard]] std::uint64_t value() const;

 private:
  struct Free {
    void operator()(XXH64_state_s* state) const;
  };
  std::unique_ptr<XXH64_state_s, Free> state_;
};

}  // namespace driftzip
