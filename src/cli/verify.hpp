// The proof that --rm wants before it deletes a source.
#pragma once

#include <string>

#include "cli/console.hpp"
#include "driftzip/driftzip.hpp"

namespace driftzip::cli {

/// The same options, with an engine setup whose logits differ.
Options in_another_setup(Options options);

/// Reads both files back from disk, and throws unless the archive decodes to the source.
void verify_archive(Context& context, const std::string& archive_name,
                    const std::string& source_name, Console& console);

}  // namespace driftzip::cli
