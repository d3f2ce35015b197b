// Measures drift before it matters, by running one fixed text in two setups. The text runs twice:
// alone, and at the end of a full window, since some kernels drift more as the context grows.
#pragma once

#include <string>
#include <vector>

#include "codec/runtime.hpp"

namespace driftzip {

/// The likeliest tokens at each step of the text, and the true one, as one setup predicts them.
struct ProbeRecord {
  struct Step {
    std::vector<Token> tokens;  ///< The true token first.
    std::vector<double> log_probabilities;
  };

  std::string model;
  std::vector<Step> steps;
  /// The same at the end of a window of so many tokens. 0 and empty in a record of release 1.
  int window = 0;
  std::vector<Step> deep_steps;
};

/// In nats.
struct Drift {
  double typical = 0;  ///< The probability-weighted RMS of the errors about their mean.
  double worst = 0;    ///< The most that a rival gained on a true token.
  int context = 0;     ///< The most tokens that the model had read.

  /// A margin for long files, which meet worse cases than a short probe does. It allows for the
  /// share of its margin that `coder` guarantees.
  [[nodiscard]] double recommended_margin(Coder coder = Coder::kRace) const;
};

ProbeRecord record_probe(Runtime& runtime);

/// The larger of the drifts at the record's two depths. Throws kWrongModel or kDamaged if the
/// record is not one of this model and text.
Drift measure_drift(Runtime& runtime, const ProbeRecord& record);

}  // namespace driftzip
