#pragma once

#include "driftzip/error.hpp"
#include "driftzip/options.hpp"

namespace driftzip {

/// Throws kCancelled if the caller asks for it.
inline void check_cancelled(const Options& options) {
  if (options.cancelled && options.cancelled()) throw Error(ErrorCode::kCancelled, "cancelled");
}

}  // namespace driftzip
