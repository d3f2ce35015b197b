#pragma once

#include <memory>
#include <vector>

#include "engine/forward/architecture.hpp"
#include "engine/kernels/aligned.hpp"
#include "engine/kernels/grouped_attention.hpp"

namespace driftzip {

/// Each slot's keys and values, and the final hidden state of each of its tokens.
///
/// A slot is a list of pages, each for KvTile::kCells tokens, which are allocated as it grows.
/// Slots that open alike share pages, and a slot copies a shared page before it writes to it.
class KvCache {
 public:
  KvCache(const Architecture& model, int slots);

  /// Must come before anything is written for that cell.
  void make_writable(int slot, std::size_t cell);

  void truncate(int slot, std::size_t tokens);
  void share(int from, int to, std::size_t tokens);
  void move(int slot, std::size_t from, std::size_t to);
  void clear();

  [[nodiscard]] std::size_t pages(int slot) const { return slots_[slot].size(); }
  [[nodiscard]] KvTile tile(int slot, std::size_t page, std::size_t layer,
                            std::size_t kv_head) const;
  [[nodiscard]] float* state(int slot, std::size_t cell) const;

 private:
  using Page = AlignedArray<std::byte>;

  const Architecture& model_;
  std::size_t tile_bytes_;
  std::size_t states_offset_;  ///< In a page, the tiles come first, by layer and then head.
  std::size_t page_bytes_;
  std::vector<std::vector<std::shared_ptr<Page>>> slots_;
  /// Pages given up. Freeing them at each new window would leave holes in the heap, which glibc
  /// does not reuse for aligned blocks of the same size, and so double the memory.
  std::vector<std::shared_ptr<Page>> spare_;
};

}  // namespace driftzip
