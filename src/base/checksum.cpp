#include "base/checksum.hpp"

#include <xxhash.h>

#include <array>
#include <new>

namespace driftzip {
namespace {

constexpr std::array<std::uint16_t, 256> kCrcOfByte = [] {
  std::array<std::uint16_t, 256> table{};
  for (unsigned byte = 0; byte < table.size(); ++byte) {
    unsigned crc = byte << 8;
    for (int bit = 0; bit < 8; ++bit) crc = crc << 1 ^ ((crc & 0x8000) != 0 ? 0x1021 : 0);
    table[byte] = static_cast<std::uint16_t>(crc);
  }
  return table;
}();

}  // namespace

std::uint16_t crc16(std::string_view bytes) {
  std::uint16_t crc = 0xFFFF;
  for (const std::uint8_t byte : bytes) {
    crc = static_cast<std::uint16_t>(crc << 8 ^ kCrcOfByte[crc >> 8 ^ byte]);
  }
  return crc;
}

std::uint32_t checksum32(std::string_view bytes) { return XXH32(bytes.data(), bytes.size(), 0); }

Checksum64::Checksum64() : state_(XXH64_createState()) {
  if (!state_) throw std::bad_alloc();
  XXH64_reset(state_.get(), 0);
}

void Checksum64::add(std::string_view bytes) {
  XXH64_update(state_.get(), bytes.data(), bytes.size());
}

std::uint64_t Checksum64::value() const { return XXH64_digest(state_.get()); }

void Checksum64::Free::operator()(XXH64_state_s* state) const { XXH64_freeState(state); }

}  // namespace driftzip
