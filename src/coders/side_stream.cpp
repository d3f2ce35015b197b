#include "coders/side_stream.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "driftzip/error.hpp"

namespace driftzip {

Chance BitModel::chance() const {
  const std::uint64_t chance = (std::uint64_t{ones_} << kChanceBits) / (zeros_ + ones_);
  return std::max<Chance>(1, static_cast<Chance>(chance));
}

void SideWriter::bit(bool value, BitModel& model) {
  decisions_.push_back({model.chance(), value});
  model.update(value);
}

void SideWriter::bits(std::uint32_t value, int count) {
  while (count-- > 0) flag(((value >> count) & 1U) != 0);
}

void SideWriter::number(std::uint32_t value) {
  const int extra = static_cast<int>(std::bit_width(value + 1)) - 1;
  for (int i = 0; i < extra; ++i) flag(true);
  flag(false);
  bits(value + 1, extra);
}

void SideWriter::append(const SideWriter& other) {
  decisions_.insert(decisions_.end(), other.decisions_.begin(), other.decisions_.end());
}

double SideWriter::cost_in_bits() const {
  double cost = 0;
  for (const auto& [chance, bit] : decisions_) {
    cost += kChanceBits - std::log2(bit ? chance : kCertain - chance);
  }
  return cost;
}

std::string SideWriter::finish() const {
  RangeEncoder encoder;
  for (const Decision& decision : decisions_) encoder.put(decision);
  return encoder.finish();
}

bool SideReader::bit(BitModel& model) {
  const bool value = decoder_.get(stream_, model.chance());
  model.update(value);
  return value;
}

std::uint32_t SideReader::bits(int count) {
  std::uint32_t value = 0;
  while (count-- > 0) value = value << 1 | static_cast<std::uint32_t>(flag());
  return value;
}

std::uint32_t SideReader::number(std::uint64_t limit) {
  int extra = 0;
  while (flag()) {
    if (++extra > 31) throw_damaged("a number is too long");
  }
  const std::uint32_t value = ((1U << extra) | bits(extra)) - 1;
  if (value > limit) throw_damaged("a number is out of range");
  return value;
}

void throw_damaged(std::string_view detail) {
  throw Error(ErrorCode::kDamaged,
              "the archive is damaged (" + std::string(detail) + "); restore it from another copy");
}

}  // namespace driftzip
