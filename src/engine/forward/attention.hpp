#pragma once

#include <span>
#include <vector>

#include "engine/forward/architecture.hpp"
#include "engine/forward/kv_cache.hpp"

namespace driftzip {

/// Where a token of a batch stands.
struct Place {
  int slot;
  std::size_t position;
  std::size_t cell;      ///< Later than the position if some cells before it are hidden.
  std::uint32_t hidden;  ///< As in Query.
};

/// Attention for one batch, layer after layer: `store` for each token, then `run` for each task,
/// then `collect` for each token. Threads may share the calls of each stage.
class Attention {
 public:
  Attention(const Architecture& model, const KvCache& cache, std::size_t most_tokens);

  /// Starts a batch, whose pages must be writable already.
  void plan(std::span<const Place> places);

  /// Takes a token's projections for all heads.
  void store(std::size_t layer, std::size_t token, const float* queries, const float* keys,
             const float* values);

  [[nodiscard]] std::size_t tasks() const { return tasks_.size(); }
  void run(std::size_t layer, std::size_t task);

  /// Writes the outputs of all of a token's heads.
  void collect(std::size_t token, float* outputs) const;

 private:
  /// Neighbouring tokens of one slot, which cross its cache together.
  struct Run {
    std::size_t first_token;
    std::size_t tokens;
    std::size_t first_task;
    std::size_t segments;
  };

  struct Task {
    std::size_t run;
    std::size_t kv_head;
    std::size_t segment;
    std::size_t partials;  ///< Where its results start.
  };

  void plan_rotations();
  void plan_tasks();
  [[nodiscard]] std::size_t query_index(std::size_t token, std::size_t head) const;

  const Architecture& model_;
  const KvCache& cache_;
  std::size_t most_tokens_;
  std::size_t group_;  ///< The heads that share a KV head.
  std::vector<Place> places_;
  std::vector<float> cosines_;
  std::vector<float> sines_;
  AlignedArray<std::int16_t> query_values_;
  std::vector<Query> queries_;  ///< By KV head, then token, then head.
  std::vector<Run> runs_;
  std::vector<std::size_t> run_of_token_;
  std::vector<Task> tasks_;
  std::vector<float> partials_;
};

}  // namespace driftzip
