#pragma once

#include <memory>
#include <optional>
#include <string>

#include "base/simd.hpp"
#include "engine/engine.hpp"
#include "engine/language_model.hpp"
#include "format/settings.hpp"
#include "format/versions.hpp"
#include "predict/token_history.hpp"
#include "store/store.hpp"

namespace driftzip {

struct LoadedModel {
  std::shared_ptr<const LanguageModel> model;
  ModelId id;
  bool quantized = false;      ///< It runs on kernels that round activations.
  Setup setup;                 ///< How it is to be run.
  std::filesystem::path path;  ///< Of the model as archives name it, not of an expanded copy.
  simd::SoftmaxOrder sums = simd::SoftmaxOrder::kNative;

  [[nodiscard]] bool runs_like(const LoadedModel& other) const {
    return model == other.model && setup == other.setup && sums == other.sums;
  }
};

/// How a model is to run.
struct ModelRun {
  Weights weights = Weights::kAuto;
  Setup setup;

  /// Changes to the nearest exact setup.
  void make_exact();
  bool operator==(const ModelRun&) const = default;
};

/// The run that the options ask for, as an archive's settings amend it. Throws kInvalidOption if
/// the options demand a forward pass that cannot decode the archive.
ModelRun run_for_archive(const Options& options, const Settings& settings);

/// Finds and loads the model that the options or an archive ask for, and keeps the last one loaded.
class ModelLoader {
 public:
  /// Borrows the options.
  explicit ModelLoader(const Options& options) : options_(options) {}

  /// Of the model that compression would use.
  [[nodiscard]] std::string chosen_name() const;

  /// Whether compression may use a language model. Throws kMissingModel for a name that leads
  /// nowhere, and kInvalidOption for the context model's name where there is no context model.
  [[nodiscard]] bool has_model() const;
  /// Whether compression may use the context model.
  [[nodiscard]] bool has_context_model() const;

  /// The model to compress with. If that is the default and cannot be fetched, a cached GPT-2.
  LoadedModel chosen();

  /// How to run an archive's model: as the options ask, or in the nearest exact setup.
  enum class Way { kAsAsked, kExactly };

  /// The model that an archive needs. Throws kMissingModel, kWrongModel or kWrongPrime.
  LoadedModel for_archive(const Settings& settings, Way way = Way::kAsAsked);

  /// The model that both ends of a message have. Neither $DRIFTZIP_MODEL nor a stand-in applies,
  /// since the other end would not know of them.
  LoadedModel for_messages(Way way);

  /// Changes each row of logits of the models loaded, to stand for another machine's drift.
  LogitFilter filter;
  /// Whether an exact setup may be loaded when the one asked for loses a block.
  bool falls_back = true;

 private:
  struct Request {
    std::string name;
    ModelRun run;
    bool for_message = false;  ///< What is coded will not name its model.

    bool operator==(const Request&) const = default;
  };

  ModelFile find(const Request& request, const std::optional<ModelId>& wanted) const;
  LoadedModel load(const Request& request, const std::optional<ModelId>& wanted);

  const Options& options_;
  bool default_is_missing_ = false;
  Request loaded_request_;
  ModelFile loaded_file_;
  LoadedModel loaded_;
};

/// Only the arithmetic coder depends on the last bits of a row, and so on the order of this sum.
simd::SoftmaxOrder softmax_order_of(const Settings& settings);

/// A group's memory before its first block: the priming text, in the model's tokens.
std::unique_ptr<TokenHistory> first_history(const Options& options, const LanguageModel& model,
                                            const Settings& settings);

}  // namespace driftzip
