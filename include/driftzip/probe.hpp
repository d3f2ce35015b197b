// Measures drift, the difference between two setups' predictions, before an archive depends on it.
// One fixed text runs twice: alone, and at the end of a full window, since some kernels drift more
// as the context grows. Record it on one machine, and measure against the record on the other.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "driftzip/driftzip.hpp"

namespace driftzip {
inline namespace abi3 {  // See version.h.

/// The likeliest tokens at each step of the text, and the true one, as one setup predicts them.
struct ProbeRecord {
  struct Step {
    std::vector<std::uint32_t> tokens;  ///< The true token first.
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
  /// share of its margin that `coder` guarantees, and can exceed `largest_margin`.
  [[nodiscard]] double recommended_margin(Coder coder = Coder::kRace) const;
};

/// Throws kInvalidOption if the context has no language model.
[[nodiscard]] ProbeRecord record_probe(Context& context);

/// The larger of the drifts at the record's two depths. Throws kWrongModel or kDamaged if the
/// record is not one of this model and text.
[[nodiscard]] Drift measure_drift(Context& context, const ProbeRecord& record);

/// The most that Options::margin can be with this coder.
[[nodiscard]] double largest_margin(Coder coder);

/// The values of Setup::cpu that this build has and this CPU can run, the fastest last. The first
/// model loaded fixes the variant, so probing another takes another process.
[[nodiscard]] std::vector<Cpu> available_cpus();

/// As --cpu spells it.
[[nodiscard]] std::string name_of(Cpu cpu);

}  // namespace abi3
}  // namespace driftzip
