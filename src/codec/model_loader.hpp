#pragma once

#include <memory>
#include <optional>
#include <string>

#include "engine/language_model.hpp"
#include "format/settings.hpp"
#include "predict/memory.hpp"
#include "store/store.hpp"

namespace driftzip {

struct LoadedModel {
  std::shared_ptr<const LanguageModel> model;
  ModelId id;
  bool quantized = false;  ///< It runs on kernels that round activations.
};

/// Finds and loads the model that the options or an archive ask for, and keeps the last one loaded.
class ModelLoader {
 public:
  /// Borrows the options.
  explicit ModelLoader(const Options& options) : options_(options) {}

  /// Whether compression may use a model. Throws kMissingModel for a name that leads nowhere.
  [[nodiscard]] bool has_model() const;

  /// The model to compress with.
  LoadedModel chosen();

  /// The model that an archive needs. Throws kMissingModel, kWrongModel or kWrongPrime.
  LoadedModel for_archive(const Settings& settings);

 private:
  LoadedModel load(const std::string& name, Weights weights, const std::optional<ModelId>& wanted);

  const Options& options_;
  std::string loaded_name_;
  ModelFile loaded_file_;
  Weights loaded_weights_ = Weights::kAuto;
  LoadedModel loaded_;
};

/// A frame's memory before its first block: the priming text, in the model's tokens.
std::unique_ptr<Memory> first_memory(const Options& options, const LanguageModel& model,
                                     const Settings& settings);

}  // namespace driftzip
