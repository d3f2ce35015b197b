#include "format/prefix_crcs.hpp"

#include <algorithm>
#include <array>
#include <cassert>

namespace driftzip {
namespace {

/// A CRC is a polynomial over GF(2), modulo x^16 plus this.
constexpr unsigned kPolynomial = 0x1021;
constexpr std::uint16_t kInitialCrc = 0xFFFF;

constexpr std::uint16_t multiply(std::uint16_t a, std::uint16_t b) {
  unsigned product = 0;
  for (int bit = 15; bit >= 0; --bit) {
    product = product << 1 ^ (product >> 15 & 1) * kPolynomial ^ (b >> bit & 1U) * a;
  }
  return static_cast<std::uint16_t>(product);
}

/// Entry `i` is x^(8 * 2^i): what 2^i zero bytes multiply a running CRC by.
constexpr std::array<std::uint16_t, 32> kZeroRuns = [] {
  std::array<std::uint16_t, 32> powers{0x100};
  for (std::size_t i = 1; i < powers.size(); ++i)
    powers[i] = multiply(powers[i - 1], powers[i - 1]);
  return powers;
}();

std::uint16_t after_zeros(std::uint16_t crc, std::size_t count) {
  for (std::size_t i = 0; count >> i != 0; ++i) {
    if ((count >> i & 1) != 0) crc = multiply(crc, kZeroRuns.at(i));
  }
  return crc;
}

}  // namespace

std::uint16_t PrefixCrcs::crc_of(std::string_view stretch, std::uint64_t offset) {
  assert(offset >= first_);
  const auto passed = std::min<std::uint64_t>(offset - first_, running_.size());
  running_.erase(running_.begin(), running_.begin() + static_cast<std::ptrdiff_t>(passed));
  first_ = offset;
  if (running_.empty()) running_.push_back(0);
  while (running_.size() <= stretch.size()) {
    const auto byte = static_cast<std::uint8_t>(stretch[running_.size() - 1]);
    running_.push_back(multiply(running_.back() ^ byte << 8, kZeroRuns[0]));
  }
  return running_[stretch.size()] ^ after_zeros(running_[0] ^ kInitialCrc, stretch.size());
}

}  // namespace driftzip
