// The proof that --rm wants before it deletes a source.
#pragma once

#include <string>

#include "cli/console.hpp"
#include "driftzip/options.hpp"

namespace driftzip::cli {

/// Reads both files back from disk, and throws why the source must stay unless `verify_archive`
/// finds them the same.
void verify_copy_of(const Options& options, const std::string& archive_name,
                    const std::string& source_name, Console& console);

/// Throws unless the file holds an archive and nothing else. Base64 that was found in a mail has
/// words around it, which decoding does not write.
void verify_nothing_else_in(const std::string& archive_name, const Options& options);

}  // namespace driftzip::cli
