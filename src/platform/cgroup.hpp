// The limits that Linux control groups put on this process.
#pragma once

#include <cstdint>
#include <filesystem>
#include <limits>

namespace driftzip {

struct CgroupLimits {
  std::uint64_t memory = std::numeric_limits<std::uint64_t>::max();  ///< In bytes.
  double cores = std::numeric_limits<double>::infinity();
};

/// The tightest limits of the process's own groups and of all above them, in both versions of
/// cgroups. /proc and /sys are looked for under `root`. What cannot be read sets no limit.
CgroupLimits read_cgroup_limits(const std::filesystem::path& root = "/");

}  // namespace driftzip
