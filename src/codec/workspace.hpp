#pragma once

#include <memory>
#include <optional>
#include <span>

#include "engine/engine.hpp"

namespace driftzip {

/// The large allocations, kept from one block to the next: an engine, and room for its rows.
class Workspace {
 public:
  explicit Workspace(const Setup& setup) : setup_(setup) {}

  /// An empty engine. It replaces the one before, so that only one holds memory.
  Engine& engine(const std::shared_ptr<const LanguageModel>& model, Engine::Shape shape);

  /// Room for rows, valid until the next call of either function.
  std::span<float> rows(std::size_t count, std::size_t vocabulary);

 private:
  void drop_rows();

  Setup setup_;
  std::shared_ptr<const LanguageModel> model_;
  std::optional<Engine> engine_;
  std::unique_ptr<float[]> rows_;  // NOLINT(*-avoid-c-arrays): a vector would touch every page.
  std::size_t rows_size_ = 0;
};

}  // namespace driftzip
