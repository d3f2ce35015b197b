// Versions 2 and 3 of the transforms: a list of steps, each named by its number.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "text/transform.hpp"

namespace driftzip {

/// Applies the steps that help. Gives one result for each likely encoding, best first, and from 1
/// to `most` of them.
std::vector<ModelText> apply_steps(std::string_view bytes, Transforms version, std::size_t most);
/// Only takes out binary data and long runs, and from version 3 on a tar file's own bytes.
ModelText apply_cuts_only(std::string_view bytes, Transforms version);

std::string undo_steps(std::string text, SideReader& side, std::string_view literals,
                       Transforms version);
/// Undoes the first step in `side` if it is the one that joins lines.
std::string undo_unwrapping_step(std::string text, SideReader side);

}  // namespace driftzip
