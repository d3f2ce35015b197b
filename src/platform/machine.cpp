#include "platform/machine.hpp"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <initializer_list>

#include "platform/cgroup.hpp"

namespace driftzip {
namespace {

/// Read once: it takes some dozens of files, and callers ask often.
const CgroupLimits& cgroup_limits() {
  static const CgroupLimits limits = read_cgroup_limits();
  return limits;
}

int count_cores() {
  cpu_set_t mask;
  const double allowed = sched_getaffinity(0, sizeof mask, &mask) == 0
                             ? CPU_COUNT(&mask)
                             : static_cast<double>(sysconf(_SC_NPROCESSORS_ONLN));
  return std::max(1, static_cast<int>(std::min(allowed, cgroup_limits().cores)));
}

}  // namespace

int usable_threads(int requested) {
  const int cores = count_cores();
  return requested > 0 ? std::min(requested, cores) : cores;
}

std::uint64_t usable_memory() {
  const auto physical = static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  std::uint64_t memory = std::min(physical, cgroup_limits().memory);
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
      memory = std::min<std::uint64_t>(memory, limit.rlim_cur);
    }
  }
  return memory;
}

}  // namespace driftzip
