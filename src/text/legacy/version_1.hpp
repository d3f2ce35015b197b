// Version 1 of the transforms: six steps in a fixed order, two of which no later version has.
//
// FROZEN: format 1 and bare messages depend on all of it.
#pragma once

#include <string>
#include <string_view>

#include "text/transform.hpp"

namespace driftzip {

ModelText apply_version_1(std::string_view bytes, bool normalise);
std::string undo_version_1(std::string text, SideReader& side, std::string_view literals);

// These keep the contract of the steps in text/stages.hpp.

std::string from_utf16(std::string_view bytes, SideWriter& side);
std::string restore_utf16(std::string text, SideReader& side);

/// Covers Latin-1 too, whose printable characters are a subset.
std::string from_windows_1252(std::string_view bytes, SideWriter& side);
std::string restore_windows_1252(std::string text, SideReader& side);

}  // namespace driftzip
