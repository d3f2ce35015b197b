#pragma once

#include <cstdint>

#include "driftzip/options.hpp"
#include "platform/input.hpp"

namespace driftzip::cli {

/// What progress will have counted once a range of the archive is decoded, so that the bar can show
/// the time left. 0 if that is not known.
std::uint64_t progress_total(const Input& archive, const Options& options, Range range);

}  // namespace driftzip::cli
