#pragma once

#include "cli/console.hpp"
#include "cli/job_files.hpp"
#include "driftzip/driftzip.hpp"

namespace driftzip::cli {

/// Codes a job by way of its partial file, from where an earlier run stopped, and commits it.
void run_resumed(const Arguments& arguments, Context& context, Job& job, JobFiles& files,
                 Console& console);

}  // namespace driftzip::cli
