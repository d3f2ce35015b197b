#include "coders/bucket/prefix_code.hpp"

#include <algorithm>
#include <cassert>
#include <map>

namespace driftzip {
namespace {

std::vector<std::uint8_t> unlimited_lengths(std::span<const std::uint64_t> counts) {
  std::vector<std::uint8_t> lengths(counts.size());
  std::multimap<std::uint64_t, std::vector<std::size_t>> trees;
  for (std::size_t symbol = 0; symbol < counts.size(); ++symbol) {
    if (counts[symbol] > 0) trees.emplace(counts[symbol], std::vector{symbol});
  }
  if (trees.size() == 1) lengths[trees.begin()->second.front()] = 1;
  while (trees.size() > 1) {
    auto first = trees.extract(trees.begin());
    const auto second = trees.extract(trees.begin());
    first.key() += second.key();
    first.mapped().insert(first.mapped().end(), second.mapped().begin(), second.mapped().end());
    for (const std::size_t symbol : first.mapped()) ++lengths[symbol];
    trees.insert(std::move(first));
  }
  return lengths;
}

}  // namespace

std::vector<std::uint8_t> huffman_lengths(std::span<const std::uint64_t> counts) {
  std::vector<std::uint64_t> flattened(counts.begin(), counts.end());
  for (;;) {
    std::vector<std::uint8_t> lengths = unlimited_lengths(flattened);
    if (std::ranges::all_of(lengths, [](int length) { return length <= kMaxCodeLength; })) {
      return lengths;
    }
    // Halving, rounded up, brings the counts closer together and so makes the tree shallower.
    for (std::uint64_t& count : flattened) count -= count / 2;
  }
}

PrefixCode::PrefixCode(std::vector<std::uint8_t> lengths)
    : lengths_(std::move(lengths)), codes_(lengths_.size()) {
  std::uint32_t next = 0;
  for (int length = 1; length <= kMaxCodeLength; ++length, next <<= 1) {
    for (std::size_t symbol = 0; symbol < lengths_.size(); ++symbol) {
      if (lengths_[symbol] == length) codes_[symbol] = next++;
    }
  }
}

void PrefixCode::write(std::size_t symbol, BitWriter& out) const {
  if (!lengths_.empty()) {
    assert(lengths_[symbol] > 0);
    out.put(codes_[symbol], lengths_[symbol]);
    return;
  }
  for (std::size_t i = 0; i < symbol; ++i) out.put(1, 1);
  out.put(0, 1);
}

std::optional<std::size_t> PrefixCode::read(std::string_view stream, std::uint64_t& position,
                                            std::size_t symbols) const {
  if (lengths_.empty()) {
    for (std::size_t symbol = 0; symbol < symbols; ++symbol) {
      if (peek64(stream, position++) >> 63 == 0) return symbol;
    }
    return std::nullopt;
  }
  const std::uint64_t ahead = peek64(stream, position);
  for (std::size_t symbol = 0; symbol < std::min(symbols, lengths_.size()); ++symbol) {
    const int length = lengths_[symbol];
    if (length > 0 && ahead >> (64 - length) == codes_[symbol]) {
      position += length;
      return symbol;
    }
  }
  return std::nullopt;
}

}  // namespace driftzip
