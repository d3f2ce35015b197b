#pragma once

#include "cm/predictor.hpp"

namespace driftzip::cm {

/// What the two strengths start from. Part of the format.
Priors fast_priors();
Priors full_priors();

}  // namespace driftzip::cm
