#include "codec/workspace.hpp"

namespace driftzip {

Engine& Workspace::engine(const LoadedModel& model, Engine::Shape shape) {
  if (engine_ && model_.runs_like(model) && engine_->shape() == shape) {
    engine_->clear();
    return *engine_;
  }
  engine_.reset();
  drop_rows();
  model_ = model;
  return engine_.emplace(*model.model, model.setup, shape, model.sums);
}

std::span<float> Workspace::rows(std::size_t count, std::size_t vocabulary) {
  if (count * vocabulary > rows_size_) {
    drop_rows();
    rows_ = std::make_unique_for_overwrite<float[]>(count * vocabulary);  // NOLINT(*-c-arrays)
    rows_size_ = count * vocabulary;
  }
  return {rows_.get(), count * vocabulary};
}

void Workspace::drop_rows() {
  rows_.reset();
  rows_size_ = 0;
}

}  // namespace driftzip
