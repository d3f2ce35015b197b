#include "codec/encode/repeat_finder.hpp"

#include <array>

#include "base/hash.hpp"

namespace driftzip {
namespace {

/// Those of 64 MiB, with room to spare. A group that is larger has outgrown the context model.
constexpr std::size_t kMostSamples = 1 << 17;

}  // namespace

bool RepeatFinder::add(std::string_view block) {
  static const std::array<std::uint64_t, 256> gears = [] {
    std::array<std::uint64_t, 256> table{};
    for (std::size_t byte = 0; byte < table.size(); ++byte) table[byte] = fold(0, byte);
    return table;
  }();
  if (seen_.size() > kMostSamples) seen_.clear();
  std::size_t samples = 0;
  std::size_t repeats = 0;
  std::uint64_t hash = 0;  // Of the last 64 bytes.
  for (const char byte : block) {
    hash = (hash << 1) + gears[static_cast<std::uint8_t>(byte)];
    if (hash >> 54 != 0) continue;
    ++samples;
    repeats += !seen_.insert(hash).second;
  }
  return repeats > samples / 16;
}

}  // namespace driftzip
