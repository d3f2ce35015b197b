#pragma once

#include <shared_mutex>
#include <string>
#include <vector>

#include "driftzip/options.hpp"

namespace driftzip {

/// Loads the engine's back end for the CPU. It belongs to the process, so the first call settles
/// the variant; a later call that names another throws kInvalidOption.
void start_backends(Cpu cpu);

/// Loads the back ends for GPUs, which nothing else touches, and asks them for F32 sums. Comes
/// after `start_backends`. Throws kEngine if there is no GPU.
void start_gpus();

/// Keeps `start_gpus` on another thread from changing the list of back ends while the engine reads
/// it.
[[nodiscard]] std::shared_lock<std::shared_mutex> hold_backends();

/// Whether a library such as BLAS takes work from the CPU's back end. Needs `hold_backends`.
bool has_accelerator();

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

}  // namespace driftzip
