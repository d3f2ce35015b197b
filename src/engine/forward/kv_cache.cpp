#include "engine/forward/kv_cache.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

namespace driftzip {
namespace {

std::size_t pages_for(std::size_t tokens) { return (tokens + KvTile::kCells - 1) / KvTile::kCells; }

}  // namespace

KvCache::KvCache(const Architecture& model, int slots)
    : model_(model),
      tile_bytes_(KvTile::bytes(model.head_size)),
      states_offset_(model.layers * model_.kv_heads * tile_bytes_),
      page_bytes_(states_offset_ + KvTile::kCells * model_.width * sizeof(float)),
      slots_(slots) {}

void KvCache::make_writable(int slot, std::size_t cell) {
  std::vector<std::shared_ptr<Page>>& pages = slots_[slot];
  const std::size_t number = cell / KvTile::kCells;
  assert(number <= pages.size());
  if (number < pages.size() && pages[number].use_count() == 1) return;

  if (spare_.empty()) spare_.push_back(std::make_shared<Page>(page_bytes_));
  std::shared_ptr<Page> page = std::move(spare_.back());
  spare_.pop_back();
  if (number < pages.size()) {
    std::copy_n(pages[number]->data(), page_bytes_, page->data());
    pages[number] = std::move(page);
  } else {
    std::fill_n(page->data(), page_bytes_, std::byte{0});
    pages.push_back(std::move(page));
  }
}

void KvCache::truncate(int slot, std::size_t tokens) {
  std::vector<std::shared_ptr<Page>>& pages = slots_[slot];
  assert(pages_for(tokens) <= pages.size());
  for (; pages.size() > pages_for(tokens); pages.pop_back()) {
    if (pages.back().use_count() == 1) spare_.push_back(std::move(pages.back()));
  }
}

void KvCache::share(int from, int to, std::size_t tokens) {
  assert(from != to && pages_for(tokens) <= slots_[from].size());
  truncate(to, 0);
  const auto first = slots_[from].begin();
  slots_[to].assign(first, first + static_cast<std::ptrdiff_t>(pages_for(tokens)));
}

void KvCache::move(int slot, std::size_t from, std::size_t to) {
  assert(to <= from);
  if (from == to) return;
  constexpr std::size_t kCells = KvTile::kCells;
  make_writable(slot, to);
  for (std::size_t layer = 0; layer < model_.layers; ++layer) {
    for (std::size_t head = 0; head < model_.kv_heads; ++head) {
      copy_cell(tile(slot, from / kCells, layer, head), from % kCells,
                tile(slot, to / kCells, layer, head), to % kCells, model_.head_size);
    }
  }
  std::copy_n(state(slot, from), model_.width, state(slot, to));
}

void KvCache::clear() {
  for (int slot = 0; slot < std::ssize(slots_); ++slot) truncate(slot, 0);
}

KvTile KvCache::tile(int slot, std::size_t page, std::size_t layer, std::size_t kv_head) const {
  assert(page < pages(slot) && kv_head < model_.kv_heads);
  return {slots_[slot][page]->data() + (layer * model_.kv_heads + kv_head) * tile_bytes_};
}

float* KvCache::state(int slot, std::size_t cell) const {
  assert(cell / KvTile::kCells < pages(slot));
  std::byte* const page = slots_[slot][cell / KvTile::kCells]->data();
  return reinterpret_cast<float*>(page + states_offset_) + cell % KvTile::kCells * model_.width;
}

}  // namespace driftzip
