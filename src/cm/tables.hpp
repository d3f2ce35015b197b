// Hash tables that start small and double, so that a short input touches little memory.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "base/hash.hpp"

namespace driftzip::cm {

/// Adds a value to a running hash.
constexpr std::uint64_t chain(std::uint64_t hash, std::uint64_t value) {
  const std::uint64_t product = (hash + value + 1) * kGolden;
  return product ^ (product >> 32);
}

/// A power of two of entries, in pages that never move. A hash's low bits choose the entry.
template <class Entry, std::size_t kPageEntries>
class PagedTable {
 public:
  PagedTable() { pages_.push_back(std::make_unique<Page>()); }

  Entry& operator[](std::uint64_t hash) {
    const auto index = static_cast<std::size_t>(hash) & mask_;
    return pages_[index / kPageEntries]->entries[index % kPageEntries];
  }

  [[nodiscard]] std::size_t size() const { return mask_ + 1; }

  /// Doubles the table until it has `entries`. Every hash still finds what it found before.
  void grow_to(std::size_t entries) {
    for (; size() < entries; mask_ = 2 * mask_ + 1) {
      const std::size_t pages = pages_.size();
      for (std::size_t i = 0; i < pages; ++i) pages_.push_back(std::make_unique<Page>(*pages_[i]));
    }
  }

 private:
  struct alignas(64) Page {
    std::array<Entry, kPageEntries> entries{};
  };

  std::vector<std::unique_ptr<Page>> pages_;
  std::size_t mask_ = kPageEntries - 1;
};

using WordTable = PagedTable<std::uint32_t, 1 << 14>;

}  // namespace driftzip::cm
