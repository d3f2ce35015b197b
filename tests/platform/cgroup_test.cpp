#include "platform/cgroup.hpp"

#include <gtest/gtest.h>
#include <hwy/base.h>
#include <sys/resource.h>
#include <unistd.h>

#include <fstream>
#include <map>

#include "platform/machine.hpp"

namespace driftzip::test {
namespace {

namespace fs = std::filesystem;

constexpr const char* kNoLimit = "9223372036854771712\n";
constexpr const char* kVersion1Mounts =
    "25 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
    "33 32 0:30 / /sys/fs/cgroup/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n"
    "35 32 0:32 / /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
    "36 32 0:33 / /sys/fs/cgroup/memory rw shared:12 - cgroup cgroup rw,memory\n";

/// Reads the limits of a made-up machine that has only these files.
CgroupLimits limits_with(const std::map<std::string, std::string>& files) {
  const fs::path root = fs::path(testing::TempDir()) / ("cgroup-" + std::to_string(getpid()));
  for (const auto& [name, text] : files) {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
  }
  const CgroupLimits limits = read_cgroup_limits(root);
  fs::remove_all(root);
  return limits;
}

TEST(Cgroup, FindsVersion1LimitsOnTheJobAboveASlurmStep) {
  const CgroupLimits limits = limits_with(
      {{"proc/self/mountinfo", kVersion1Mounts},
       {"proc/self/cgroup", "4:memory:/slurm/job_7/step_0\n3:cpuset:/\n2:cpu,cpuacct:/a:b\n"},
       {"sys/fs/cgroup/memory/memory.limit_in_bytes", kNoLimit},
       {"sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes", "3000000000\n"},
       {"sys/fs/cgroup/memory/slurm/job_7/step_0/memory.limit_in_bytes", kNoLimit},
       {"sys/fs/cgroup/memory/slurm/job_8/memory.limit_in_bytes", "1000\n"},
       {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1\n"},
       {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n"},
       {"sys/fs/cgroup/cpu,cpuacct/a:b/cpu.cfs_quota_us", "250000\n"},
       {"sys/fs/cgroup/cpu,cpuacct/a:b/cpu.cfs_period_us", "100000\n"}});
  EXPECT_EQ(limits.memory, 3'000'000'000U);
  EXPECT_EQ(limits.cores, 2.5);
}

TEST(Cgroup, FollowsAMountOfASubtreeAndIgnoresThoseOfOthers) {
  const CgroupLimits limits =
      limits_with({{"proc/self/mountinfo",
                    "1 0 0:1 /box\\134x2d1 /my\\040groups rw - cgroup cgroup rw,memory\n"
                    "2 0 0:1 /other /elsewhere rw - cgroup cgroup rw,memory\n"},
                   {"proc/self/cgroup", "4:memory:/box\\x2d1/inner\n"},
                   {"my groups/inner/memory.limit_in_bytes", "5000\n"},
                   {"elsewhere/memory.limit_in_bytes", "1000\n"}});
  EXPECT_EQ(limits.memory, 5000U);
}

TEST(Cgroup, SeesAVersion1LimitAboveTheMount) {
  const CgroupLimits limits = limits_with(
      {{"proc/self/mountinfo", "1 0 0:1 /pod/box /groups rw - cgroup cgroup rw,memory\n"},
       {"proc/self/cgroup", "4:memory:/pod/box\n"},
       {"groups/memory.limit_in_bytes", kNoLimit},
       {"groups/memory.stat", "cache 12\nhierarchical_memory_limit 7000\ntotal_cache 12\n"}});
  EXPECT_EQ(limits.memory, 7000U);
}

TEST(Cgroup, TakesTheTightestVersion2LimitsWhereverTheyAreMounted) {
  const CgroupLimits limits = limits_with(
      {{"proc/self/mountinfo", "42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 none rw\n"},
       {"proc/self/cgroup", "0::/user.slice/run.scope\n"},
       {"sys/fs/cgroup/unified/user.slice/memory.max", "2048\n"},
       {"sys/fs/cgroup/unified/user.slice/cpu.max", "max 100000\n"},
       {"sys/fs/cgroup/unified/user.slice/run.scope/memory.max", "max\n"},
       {"sys/fs/cgroup/unified/user.slice/run.scope/cpu.max", "50000 100000\n"}});
  EXPECT_EQ(limits.memory, 2048U);
  EXPECT_EQ(limits.cores, 0.5);
}

TEST(Cgroup, MissingOrGarbledFilesSetNoLimit) {
  for (const CgroupLimits& limits :
       {limits_with({}), limits_with({{"proc/self/mountinfo", " - cgroup2\n\\ - cgroup\n"},
                                      {"proc/self/cgroup", "0::/\nnonsense"}})}) {
    EXPECT_EQ(limits.memory, CgroupLimits().memory);
    EXPECT_EQ(limits.cores, CgroupLimits().cores);
  }
}

TEST(UsableMemory, HonoursTheProcessLimitsOfUlimit) {
#if HWY_IS_ASAN
  GTEST_SKIP() << "AddressSanitizer reserves more address space than any such limit allows";
#endif
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit before{};
    ASSERT_EQ(getrlimit(resource, &before), 0);
    const rlimit lowered{usable_memory() - 4096, before.rlim_max};
    ASSERT_EQ(setrlimit(resource, &lowered), 0);
    const std::uint64_t seen = usable_memory();
    ASSERT_EQ(setrlimit(resource, &before), 0);
    EXPECT_EQ(seen, lowered.rlim_cur);
  }
}

}  // namespace
}  // namespace driftzip::test
