// /proc/self/cgroup names the process's group in each hierarchy, and /proc/self/mountinfo says
// where each hierarchy is mounted. A container often mounts only a subtree, so the group's folder
// is the mount point plus the group's path less the mount's root. Slurm and systemd put their
// limits on any group between the two, so every folder on the way counts. See cgroups(7), proc(5).
#include "platform/cgroup.hpp"

#include <algorithm>
#include <fstream>
#include <optional>
#include <sstream>
#include <string>
#include <vector>

namespace driftzip {
namespace {

namespace fs = std::filesystem;

struct Mount {
  fs::path subtree;  ///< The group that appears at `point`.
  fs::path point;
  std::string type;
  std::string options;  ///< In version 1 they name the controllers.
};

/// mountinfo writes a space, tab, line end or backslash as a backslash and three octal digits.
std::string unescape(std::string text) {
  for (std::size_t i = 0; i + 3 < text.size(); ++i) {
    if (text[i] != '\\') continue;
    const int code = (text[i + 1] - '0') * 64 + (text[i + 2] - '0') * 8 + (text[i + 3] - '0');
    text.replace(i, 4, 1, static_cast<char>(code));
  }
  return text;
}

std::vector<Mount> read_mounts(const fs::path& root) {
  std::vector<Mount> mounts;
  std::ifstream file(root / "proc/self/mountinfo");
  for (std::string line; std::getline(file, line);) {
    const std::size_t separator = line.find(" - cgroup");
    if (separator == std::string::npos) continue;
    std::string skipped;
    std::string subtree;
    std::string point;
    std::istringstream(line) >> skipped >> skipped >> skipped >> subtree >> point;
    Mount& mount = mounts.emplace_back(Mount{unescape(subtree), unescape(point)});
    std::istringstream(line.substr(separator + 3)) >> mount.type >> skipped >> mount.options;
  }
  return mounts;
}

/// Version 2 has one hierarchy, whose line in /proc/self/cgroup lists no controllers.
bool holds_hierarchy(const Mount& mount, const std::string& controllers) {
  if (controllers.empty()) return mount.type == "cgroup2";
  const std::string first = controllers.substr(0, controllers.find(','));
  return mount.type == "cgroup" &&
         ("," + mount.options + ",").find("," + first + ",") != std::string::npos;
}

/// Nullopt for a missing file, and for "max" and -1, which both mean no limit.
std::optional<std::uint64_t> next_limit(std::istream& file) {
  std::int64_t value = 0;
  if (file >> value && value > 0) return value;
  return std::nullopt;
}

void tighten_cores(CgroupLimits& limits, std::istream& quota_file, std::istream& period_file) {
  const std::optional<std::uint64_t> quota = next_limit(quota_file);
  const std::optional<std::uint64_t> period = next_limit(period_file);
  if (!quota || !period) return;
  limits.cores = std::min(limits.cores, static_cast<double>(*quota) / static_cast<double>(*period));
}

void tighten_memory(CgroupLimits& limits, std::istream& file) {
  limits.memory = std::min(limits.memory, next_limit(file).value_or(limits.memory));
}

/// A folder has the files of one version only, so this can look for those of both.
void tighten(CgroupLimits& limits, const fs::path& folder) {
  for (const char* const name : {"memory.max", "memory.limit_in_bytes"}) {
    std::ifstream file(folder / name);
    tighten_memory(limits, file);
  }
  // Version 1 also reports the limit of the groups above the mount, which have no folder here.
  std::ifstream statistics(folder / "memory.stat");
  for (std::string word; statistics >> word;) {
    if (word == "hierarchical_memory_limit") tighten_memory(limits, statistics);
  }
  std::ifstream quota_and_period(folder / "cpu.max");
  tighten_cores(limits, quota_and_period, quota_and_period);
  std::ifstream quota(folder / "cpu.cfs_quota_us");
  std::ifstream period(folder / "cpu.cfs_period_us");
  tighten_cores(limits, quota, period);
}

void tighten_along(CgroupLimits& limits, const fs::path& root, const Mount& mount,
                   const fs::path& group) {
  const fs::path below = group.lexically_relative(mount.subtree);
  // A mount of some other subtree says nothing about this process.
  if (below.empty() || *below.begin() == "..") return;
  fs::path folder = root / mount.point.relative_path();
  tighten(limits, folder);
  for (const fs::path& part : below) {
    if (part != ".") tighten(limits, folder /= part);
  }
}

}  // namespace

CgroupLimits read_cgroup_limits(const fs::path& root) {
  CgroupLimits limits;
  const std::vector<Mount> mounts = read_mounts(root);
  std::ifstream groups(root / "proc/self/cgroup");
  std::string number;
  std::string controllers;
  std::string group;
  while (std::getline(groups, number, ':') && std::getline(groups, controllers, ':') &&
         std::getline(groups, group)) {
    for (const Mount& mount : mounts) {
      if (holds_hierarchy(mount, controllers)) tighten_along(limits, root, mount, group);
    }
  }
  return limits;
}

}  // namespace driftzip
