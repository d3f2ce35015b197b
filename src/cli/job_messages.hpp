// What the user is told when a job has ended, well or badly.
#pragma once

#include <cstdint>
#include <string>

#include "cli/arguments.hpp"
#include "cli/console.hpp"
#include "cli/job.hpp"
#include "driftzip/driftzip.hpp"

namespace driftzip::cli {

/// The error's message, with what can be saved and how. `sound_bytes` is Stream::sound_bytes.
std::string decoding_failure(const Arguments& arguments, const Job& job, const Error& error,
                             std::uint64_t sound_bytes);

/// Reports a committed job that has read so many bytes. Throws kIo if its source was rewritten
/// meanwhile.
void report_job(const Arguments& arguments, const Job& job, std::uint64_t read, Console& console);

/// With -v, sums up the model's work in decoding.
void report_decoding(const Statistics& statistics, Console& console);

}  // namespace driftzip::cli
