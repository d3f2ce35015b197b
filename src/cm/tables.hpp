// Hash tables that start small and double, so that a short input touches little memory.
#pragma once

#include <algorithm>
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

/// The last bytes that followed one context.
struct Slot {
  static constexpr int kDepth = 10;

  std::array<std::uint8_t, kDepth> bytes{};  ///< The newest first.
  std::uint8_t count = 0;                    ///< Of those that are filled.
  std::uint8_t run = 0;                      ///< How often in a row the newest came, up to 255.
  std::uint32_t key = 0;
};
static_assert(sizeof(Slot) == 16);

/// Slots by key, four to a cache line.
class SlotTable {
 public:
  static constexpr std::size_t kMaxBuckets = 1 << 21;
  using Bucket = std::array<Slot, 4>;

  void prefetch(std::uint32_t key) { __builtin_prefetch(&buckets_[key]); }

  /// The first slot with this key, or else the first of the emptiest, which is the one to replace.
  Slot& find(std::uint32_t key) {
    Bucket& bucket = buckets_[key];
    // Ranks and a minimum, as branches here would be mispredicted half of the time.
    unsigned best = ~0U;
    for (unsigned i = 0; i < 4; ++i) {
      const unsigned other = bucket[i].key != key ? ~0U : 0U;
      best = std::min(best, (other & (bucket[i].count + 1U) * 4) + i);
    }
    return bucket[best % 4];
  }

  /// Counts slots that were given to new keys, and doubles the table when it is half full.
  void count_new(std::size_t slots) {
    if (buckets_.size() == kMaxBuckets) return;
    taken_ += slots;
    if (taken_ <= buckets_.size() * 2) return;
    buckets_.grow_to(2 * buckets_.size());
    for (std::size_t index = 0; index < buckets_.size(); ++index) {
      for (Slot& slot : buckets_[index]) {
        if ((slot.key & (buckets_.size() - 1)) != index) slot = {};
      }
    }
  }

 private:
  PagedTable<Bucket, 1 << 12> buckets_;
  std::size_t taken_ = 0;
};

}  // namespace driftzip::cm
