// What followed each context: its last few different bytes, and how often each came.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "cm/alphabet.hpp"
#include "cm/tables.hpp"

namespace driftzip::cm {

/// The kernels load each half as one vector.
struct alignas(32) Slot {
  static constexpr int kDepth = 11;
  static constexpr int kMaxTotal = 127;

  std::array<Rank, kDepth> ranks{};           ///< The newest first.
  std::uint8_t run = 0;                       ///< How often in a row the newest came, up to 255.
  std::uint32_t key = 0;                      ///< 0 only while the slot has never been used.
  std::array<std::uint8_t, kDepth> counts{};  ///< 0 where the list has ended.
  std::uint8_t total = 0;                     ///< Of the counts.
  std::uint32_t time = 0;                     ///< Of the last update, in modelled bytes.

  /// Puts `rank` first. A byte that is first already is only counted if it came as `news`.
  void add(Rank rank, bool news) {
    if (total != 0 && ranks[0] == rank) {
      run += run < 255 ? 1 : 0;
      if (!news) return;
    } else {
      move_to_front(rank);
    }
    ++counts[0];
    if (++total <= kMaxTotal) return;
    total = 0;
    for (std::uint8_t& count : counts) total += count = static_cast<std::uint8_t>((count + 1) / 2);
  }

 private:
  void move_to_front(Rank rank) {
    // The end of a run hints that the text has changed, so what was counted counts for less.
    const int forgotten = std::max(counts[0] - 5, 0) / 2;
    counts[0] -= forgotten;
    total -= forgotten;
    Rank moved = rank;
    std::uint8_t count = 0;
    for (int i = 0; i < kDepth; ++i) {
      std::swap(moved, ranks[i]);
      std::swap(count, counts[i]);
      if (count == 0 || moved == rank) break;
    }
    if (moved == rank) {
      counts[0] = count;
    } else {
      total -= count;
    }
    run = 1;
  }
};
static_assert(sizeof(Slot) == 32 && offsetof(Slot, counts) == 16);

/// A slot that holds a byte that is still possible, and what it says to the open question.
struct Witness {
  const Slot* slot = nullptr;
  std::uint8_t context = 0;
  std::uint8_t age = 0;     ///< From 0 to 7.
  std::uint8_t total = 0;   ///< The counts of its possible bytes.
  std::uint8_t yeses = 0;   ///< Those of the ones that answer yes.
  std::uint8_t newest = 0;  ///< Where in the slot the first possible byte is.
  std::uint8_t newest_says_yes = 0;
};

/// Slots by key, in buckets of four.
class SlotTable {
 public:
  static constexpr std::size_t kMaxBuckets = 1 << 20;
  using Bucket = std::array<Slot, 4>;

  /// Starts to load the bucket of `key`. It stays where it is until `grow_if_full`.
  Bucket& fetch(std::uint32_t key) {
    Bucket& bucket = buckets_[key];
    __builtin_prefetch(&bucket[0]);
    __builtin_prefetch(&bucket[2]);
    return bucket;
  }

  /// The first slot with this key, or else the last slot.
  static Slot& find(Bucket& bucket, std::uint32_t key) {
    // Arithmetic, as branches here would be mispredicted half of the time.
    const unsigned past_first = bucket[0].key != key ? 1 : 0;
    const unsigned past_second = past_first & (bucket[1].key != key ? 1 : 0);
    const unsigned past_third = past_second & (bucket[2].key != key ? 1 : 0);
    return bucket[past_first + past_second + past_third];
  }

  /// The slot with this key. A new one replaces the slot that is stalest for its total.
  Slot& claim(Bucket& bucket, std::uint32_t key, std::uint32_t now) {
    Slot* slot = &find(bucket, key);
    if (slot->key == key) return *slot;
    std::uint32_t worst = 0;
    for (Slot& other : bucket) {
      const std::uint32_t staleness =
          other.total == 0 ? ~0U : ((now - other.time) >> std::bit_width(other.total)) + 1;
      slot = staleness > worst ? &other : slot;
      worst = std::max(worst, staleness);
    }
    ++claimed_;
    return *slot = {.key = key};
  }

  /// Doubles the table once half as many slots as it has were given to new keys.
  void grow_if_full() {
    if (claimed_ <= 2 * buckets_.size() || buckets_.size() == kMaxBuckets) return;
    buckets_.grow_to(2 * buckets_.size());
    for (std::size_t index = 0; index < buckets_.size(); ++index) {
      // A slot in the wrong half is never found again, and with no total it is replaced first.
      for (Slot& slot : buckets_[index]) {
        slot.total &= (slot.key & (buckets_.size() - 1)) == index ? 255 : 0;
      }
    }
  }

 private:
  PagedTable<Bucket, 1 << 11> buckets_;
  std::uint64_t claimed_ = 0;
};

}  // namespace driftzip::cm
