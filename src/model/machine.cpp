#include "model/machine.hpp"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <exception>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

namespace driftzip {
namespace {

/// The process's version 2 cgroup and all above it: a limit can sit at any level.
std::vector<std::filesystem::path> cgroup_folders() {
  std::vector<std::filesystem::path> folders = {"/sys/fs/cgroup"};
  std::ifstream list("/proc/self/cgroup");
  for (std::string line; std::getline(list, line);) {
    if (!line.starts_with("0::/")) continue;
    for (const auto& part : std::filesystem::path(line.substr(4))) {
      folders.push_back(folders.back() / part);
    }
  }
  return folders;
}

int count_cores() {
  cpu_set_t mask;
  double cores = sched_getaffinity(0, sizeof mask, &mask) == 0
                     ? CPU_COUNT(&mask)
                     : static_cast<double>(sysconf(_SC_NPROCESSORS_ONLN));
  const auto apply_quota = [&](std::istream& quota_file, std::istream& period_file) {
    double quota = 0;
    double period = 0;
    if (quota_file >> quota && period_file >> period && quota > 0 && period > 0) {
      cores = std::min(cores, std::floor(quota / period));
    }
  };
  for (const std::filesystem::path& folder : cgroup_folders()) {
    std::ifstream both(folder / "cpu.max");
    apply_quota(both, both);
  }
  std::ifstream quota("/sys/fs/cgroup/cpu/cpu.cfs_quota_us");
  std::ifstream period("/sys/fs/cgroup/cpu/cpu.cfs_period_us");
  apply_quota(quota, period);
  return std::max(1, static_cast<int>(cores));
}

}  // namespace

int usable_threads(int requested) {
  const int cores = count_cores();
  return requested > 0 ? std::min(requested, cores) : cores;
}

std::uint64_t usable_memory() {
  auto memory = static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  const auto apply_limit = [&](const std::filesystem::path& path) {
    std::uint64_t limit = 0;
    if (std::ifstream file(path); file >> limit) memory = std::min(memory, limit);
  };
  for (const std::filesystem::path& folder : cgroup_folders()) apply_limit(folder / "memory.max");
  apply_limit("/sys/fs/cgroup/memory/memory.limit_in_bytes");
  return memory;
}

void restart_with_short_spins(char** argv) {
  if (std::getenv("GOMP_SPINCOUNT") != nullptr || std::getenv("OMP_WAIT_POLICY") != nullptr) return;
  std::error_code error;
  const std::filesystem::path self = std::filesystem::read_symlink("/proc/self/exe", error);
  // If this fails, the program only runs on as it is.
  if (!error && setenv("GOMP_SPINCOUNT", "2000", 1) == 0) execv(self.c_str(), argv);
}

void parallel_for(std::size_t count, int threads, const std::function<void(std::size_t)>& work) {
  std::exception_ptr failure;
#pragma omp parallel for schedule(dynamic) num_threads(threads) if (count > 1)
  for (std::size_t i = 0; i < count; ++i) {
    try {
      work(i);
    } catch (...) {
#pragma omp critical(driftzip_failure)
      failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace driftzip
