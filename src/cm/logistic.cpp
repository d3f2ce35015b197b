#include "cm/logistic.hpp"

namespace driftzip::cm {

constexpr std::array<std::uint16_t, 2 * kMaxLogit + 1> kSquashTable = [] {
  constexpr std::uint64_t kUnit = std::uint64_t{1} << 32;
  constexpr std::uint64_t kStep = 4278222805;  // exp(-1 / 256), in that unit.
  std::array<std::uint16_t, 2 * kMaxLogit + 1> table{};
  std::uint64_t odds = kUnit;
  for (int logit = 0; logit <= kMaxLogit; ++logit, odds = odds * kStep >> 32) {
    const std::uint64_t probability = (2 * kUnit * kOne / (kUnit + odds) + 1) / 2;
    table[kMaxLogit + logit] = static_cast<std::uint16_t>(probability);
    table[kMaxLogit - logit] = static_cast<std::uint16_t>(kOne - probability);
  }
  return table;
}();
static_assert(kSquashTable.front() == 1 && kSquashTable.back() == kOne - 1);

// The least logit whose probability reaches the middle of each step of 16.
constexpr std::array<std::int16_t, 4096> kStretchTable = [] {
  std::array<std::int16_t, 4096> table{};
  int logit = -kMaxLogit;
  for (int step = 0; step < 4096; ++step) {
    while (kSquashTable[logit + kMaxLogit] < 16 * step + 8) ++logit;
    table[step] = static_cast<std::int16_t>(logit);
  }
  return table;
}();

constexpr std::array<std::uint16_t, 2 * kMaxLogit + 1> kCostTable = [] {
  std::array<std::uint16_t, 2 * kMaxLogit + 1> table{};
  for (int i = 0; i <= 2 * kMaxLogit; ++i) {
    table[i] = static_cast<std::uint16_t>(16 * kBit - 1 - log2_cost(kSquashTable[i]));
  }
  return table;
}();

}  // namespace driftzip::cm
