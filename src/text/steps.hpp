// Version 2 of the transforms: a list of steps, each named by its number.
#pragma once

#include <string>
#include <string_view>

#include "text/charset_guess.hpp"
#include "text/transform.hpp"

namespace driftzip {

/// Applies the steps that help, reading the bytes as `guess` says.
ModelText apply_steps(std::string_view bytes, const Guess& guess);
/// Only takes out binary data and long runs.
ModelText apply_cuts_only(std::string_view bytes);

std::string undo_steps(std::string text, SideReader& side, std::string_view literals);
/// Undoes the first step in `side` if it is the one that joins lines.
std::string undo_unwrapping_step(std::string text, SideReader side);

}  // namespace driftzip
