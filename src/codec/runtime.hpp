#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>

#include "driftzip/driftzip.hpp"
#include "engine/engine.hpp"
#include "format/settings.hpp"
#include "predict/memory.hpp"
#include "store/store.hpp"

namespace driftzip {

inline constexpr std::size_t kMaxPrimeBytes = std::size_t{1} << 20;
/// The attention caches of lanes and files that decode together stay within this by default.
inline constexpr std::uint64_t kCacheBudget = std::uint64_t{640} << 20;

struct LoadedModel {
  std::shared_ptr<const LanguageModel> model;
  ModelId id;
  bool quantized = false;
};

/// What a Context holds: checked options, the model and the engine, each made when first needed.
class Runtime {
 public:
  /// Throws kInvalidOption.
  explicit Runtime(Options options);

  [[nodiscard]] const Options& options() const { return options_; }
  [[nodiscard]] int beam() const;

  /// Whether compression may use a model. Throws kMissingModel for a name that leads nowhere.
  [[nodiscard]] bool has_model() const;

  /// The model and settings that the options ask for.
  LoadedModel chosen_model();
  Settings chosen_settings();

  /// The model that an archive needs. Throws kMissingModel, kWrongModel or kWrongPrime.
  LoadedModel model_for(const Settings& settings);

  /// A frame's memory before its first block.
  [[nodiscard]] Memory first_memory(const LanguageModel& model, const Settings& settings) const;

  /// An empty engine. It replaces the one before, so that only one holds memory.
  Engine& engine(const LoadedModel& model, Engine::Shape shape);
  [[nodiscard]] std::uint64_t cache_bytes(const LanguageModel& model, std::size_t tokens) const;

  /// Room for rows, valid until the next call.
  std::span<float> rows(std::size_t count, std::size_t vocabulary);

  /// Reports that so many more bytes of input are done. Throws kCancelled on request.
  void advance(double bytes);
  void restart_progress() { done_ = 0; }

  Statistics statistics;
  LogitFilter filter;  ///< For experiments.
  bool drafts = true;  ///< The benchmark turns them off, to show what they win.

 private:
  LoadedModel load(const std::string& name, Weights weights, const std::optional<ModelId>& wanted);

  Options options_;
  double done_ = 0;
  std::string loaded_name_;
  ModelFile loaded_file_;
  Weights loaded_weights_ = Weights::kAuto;
  LoadedModel loaded_;
  std::shared_ptr<const LanguageModel> engine_model_;
  std::optional<Engine> engine_;
  std::unique_ptr<float[]> rows_;  // NOLINT(*-avoid-c-arrays): a vector would touch every page.
  std::size_t rows_size_ = 0;
};

}  // namespace driftzip
