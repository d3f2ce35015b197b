#pragma once

#include <cstdint>

namespace driftzip::cm {

/// Part of the format: both sides must use the same one.
enum class Strength : std::uint8_t { kFast, kFull };

}  // namespace driftzip::cm
