#include "cm/priors.hpp"

namespace driftzip::cm {
namespace {

template <const Shape& kShape>
using Weights =
    std::array<std::int16_t, Predictor::kFirstMixerSets * Predictor::input_count(kShape)>;

struct Tables {
  std::array<std::int8_t, state::kCount> states;
  Weights<kFastShape> fast_weights;
  Weights<kFullShape> full_weights;
};

constexpr Tables kTables = {
#include "cm/context_priors.inc"
};

}  // namespace

Priors fast_priors() { return {kTables.states, kTables.fast_weights}; }
Priors full_priors() { return {kTables.states, kTables.full_weights}; }

}  // namespace driftzip::cm
