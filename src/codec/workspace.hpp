#pragma once

#include <memory>
#include <optional>
#include <span>

#include "codec/model_loader.hpp"
#include "engine/engine.hpp"

namespace driftzip {

/// The large allocations, kept from one block to the next: an engine, and room for its rows.
class Workspace {
 public:
  /// An empty engine. It replaces the one before, so that only one holds memory.
  Engine& engine(const LoadedModel& model, Engine::Shape shape);
  /// The engine of the last call, with what its slots hold.
  Engine& same_engine() { return *engine_; }

  /// Room for rows, valid until the next call of this or `engine`.
  std::span<float> rows(std::size_t count, std::size_t vocabulary);
  void drop_rows();

  /// Whether a step of the engine may carry guessed tokens beside the known ones.
  bool drafts = true;

 private:
  LoadedModel model_;
  std::optional<Engine> engine_;
  std::unique_ptr<float[]> rows_;  // NOLINT(*-avoid-c-arrays): a vector would touch every page.
  std::size_t rows_size_ = 0;
};

}  // namespace driftzip
