// From an input's name to its output's: suffixes and output folders.
#pragma once

#include <string>
#include <string_view>

#include "cli/arguments.hpp"

namespace driftzip::cli {

/// The suffix that marks `name` as an archive, or nothing. Decoding knows .drz even under -S.
std::string_view archive_suffix(const std::string& name, const Arguments& arguments);

/// Makes the folders on the way, if an output folder was given. Throws kIo for a name that does
/// not suit the mode.
std::string prepare_output_name(const std::string& input_name, const Arguments& arguments);

}  // namespace driftzip::cli
