// Where the engine's back ends lie, and which of them this CPU can run.
#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

namespace driftzip {

/// The folder of ggml's base library, wherever that was installed.
std::filesystem::path engine_folder();

/// The libraries of a back end, such as "vulkan" or "cpu", with those of its variants, such as
/// "cpu-haswell". Only those that this machine can run, the best first.
std::vector<std::filesystem::path> backend_files(std::string_view name);

}  // namespace driftzip
