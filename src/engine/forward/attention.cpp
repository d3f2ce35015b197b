// A task takes one KV head of one segment of a slot's cache, for all the heads that share it and
// for a run of the slot's tokens. That gives many threads work even for a single token. Segments
// start at fixed positions, and their results are joined in order, so a token's output is the same
// in any batch.
#include "engine/forward/attention.hpp"

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>

namespace driftzip {
namespace {

constexpr std::size_t kSegmentTiles = 4;
constexpr std::size_t kLongestRun = 32;

std::size_t segments_up_to(std::size_t cell) { return cell / (kSegmentTiles * KvTile::kCells) + 1; }

}  // namespace

Attention::Attention(const Architecture& model, const KvCache& cache, std::size_t most_tokens)
    : model_(model),
      cache_(cache),
      most_tokens_(most_tokens),
      group_(model.heads / model.kv_heads),
      query_values_(most_tokens * model.heads * model.head_size),
      queries_(most_tokens * model.heads) {
  for (std::size_t i = 0; i < queries_.size(); ++i) {
    queries_[i].values = query_values_.data() + i * model.head_size;
  }
}

std::size_t Attention::query_index(std::size_t token, std::size_t head) const {
  return (head / group_ * most_tokens_ + token) * group_ + head % group_;
}

void Attention::plan(std::span<const Place> places) {
  assert(places.size() <= most_tokens_);
  places_.assign(places.begin(), places.end());
  runs_.clear();
  run_of_token_.clear();
  for (std::size_t token = 0; token < places.size(); ++token) {
    if (token == 0 || places[token].slot != places[token - 1].slot ||
        runs_.back().tokens == kLongestRun) {
      runs_.push_back({.first_token = token});
    }
    ++runs_.back().tokens;
    runs_.back().segments = std::max(runs_.back().segments, segments_up_to(places[token].cell));
    run_of_token_.push_back(runs_.size() - 1);
  }
  plan_rotations();
  plan_tasks();
}

void Attention::plan_rotations() {
  cosines_.clear();
  sines_.clear();
  for (const Place& place : places_) {
    for (const double frequency : model_.frequencies) {
      const double angle = static_cast<double>(place.position) * frequency;
      const auto sine = static_cast<float>(std::sin(angle));
      cosines_.insert(cosines_.end(), 2, static_cast<float>(std::cos(angle)));
      sines_.insert(sines_.end(), {-sine, sine});
    }
  }
}

void Attention::plan_tasks() {
  tasks_.clear();
  std::size_t floats = 0;
  for (std::size_t i = 0; i < runs_.size(); ++i) {
    runs_[i].first_task = tasks_.size();
    for (std::size_t kv_head = 0; kv_head < model_.kv_heads; ++kv_head) {
      for (std::size_t segment = 0; segment < runs_[i].segments; ++segment) {
        tasks_.push_back({i, kv_head, segment, floats});
        floats += runs_[i].tokens * group_ * partial_size(model_.head_size);
      }
    }
  }
  partials_.resize(std::max(partials_.size(), floats));
}

void Attention::store(std::size_t layer, std::size_t token, const float* queries, const float* keys,
                      const float* values) {
  const std::size_t size = model_.head_size;
  const auto [slot, position, cell, hidden] = places_[token];
  const Rotation rotation{&cosines_[token * size], &sines_[token * size]};
  for (std::size_t head = 0; head < model_.kv_heads; ++head) {
    store_in_cell(cache_.tile(slot, cell / KvTile::kCells, layer, head), cell % KvTile::kCells,
                  size, keys + head * size, values + head * size, rotation);
  }
  for (std::size_t head = 0; head < model_.heads; ++head) {
    Query& query = queries_[query_index(token, head)];
    set_query(query, size, queries + head * size, rotation);
    query.visible = cell + 1;
    query.hidden = hidden;
  }
}

void Attention::run(std::size_t layer, std::size_t task) {
  const auto [run, kv_head, segment, partials] = tasks_[task];
  const std::size_t first_token = runs_[run].first_token;
  const int slot = places_[first_token].slot;
  // The tile after the segment is only prefetched.
  std::array<KvTile, kSegmentTiles + 1> tiles{};
  const std::size_t first = segment * kSegmentTiles;
  const std::size_t count = std::min(tiles.size(), cache_.pages(slot) - first);
  for (std::size_t i = 0; i < count; ++i) tiles[i] = cache_.tile(slot, first + i, layer, kv_head);
  attend({std::span(tiles).first(std::min(count, kSegmentTiles)), first * KvTile::kCells,
          tiles[count - 1]},
         model_.head_size,
         std::span(queries_).subspan(query_index(first_token, kv_head * group_),
                                     runs_[run].tokens * group_),
         &partials_[partials]);
}

void Attention::collect(std::size_t token, float* outputs) const {
  const Run& run = runs_[run_of_token_[token]];
  const std::size_t size = partial_size(model_.head_size);
  for (std::size_t head = 0; head < model_.heads; ++head) {
    const Task& first = tasks_[run.first_task + head / group_ * run.segments];
    const std::size_t query = (token - run.first_token) * group_ + head % group_;
    join_partials(&partials_[first.partials + query * size], segments_up_to(places_[token].cell),
                  run.tokens * group_ * size, model_.head_size, outputs + head * model_.head_size);
  }
}

}  // namespace driftzip
