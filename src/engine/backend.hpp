#pragma once

#include <string>
#include <vector>

#include "driftzip/options.hpp"

namespace driftzip {

/// Loads the engine's back ends. They belong to the process, so the first call settles the CPU
/// variant; a later call that names another throws kInvalidOption.
void start_backends(Cpu cpu);

/// Silences the engine without loading a back end.
void capture_engine_log();

/// The engine's errors on this thread since the last call, for a message.
std::string take_engine_errors();

/// The variants that this build has and this CPU can run.
std::vector<Cpu> runnable_cpus();

/// As --cpu spells it.
std::string cpu_name(Cpu cpu);

/// Of the library that is loaded, which need not be the one that driftzip was built with.
std::string engine_version();

bool has_gpu();

}  // namespace driftzip
