#pragma once

#include "driftzip/options.hpp"

namespace driftzip {

/// Returns the options, or throws kInvalidOption.
Options checked(Options options);
/// Throws kInvalidOption if the options are for messages, which have no ranges.
void check_range(const Options& options, Range range);

}  // namespace driftzip
