// What a rank decides for itself. Launching real ranks is in tests/cli.
#include <sched.h>

#include <future>
#include <latch>

#include "kernels/reference/memory.hpp"
#include "parallel.hpp"
#include "runner/background_writer.hpp"
#include "solver/cores.hpp"
#include "solver/memory.hpp"
#include "tests/support/checks.hpp"

namespace siadmm::test {
namespace {

solver::CoreMask cores(std::size_t first, std::size_t count) {
  return ~solver::CoreMask() >> (solver::CoreMask().size() - count) << first;
}

TEST(Cores, AreSharedByTheRealMasks) {
  ::unsetenv("OMP_NUM_THREADS");
  ::unsetenv("SLURM_CPUS_PER_TASK");
  const std::vector sockets{cores(0, 32), cores(0, 32), cores(0, 32), cores(32, 32)};
  EXPECT_EQ(solver::threads_among(sockets[0], sockets, HUGE_VAL), 10);
  EXPECT_EQ(solver::threads_among(sockets[3], sockets, HUGE_VAL), 32);
  EXPECT_EQ(solver::threads_among(sockets[3], sockets, 8), 2);
  const std::vector crowded(3, cores(5, 1));
  EXPECT_EQ(solver::threads_among(crowded[0], crowded, HUGE_VAL), 1);
}

TEST(Cores, TheQuotaIsTheLeastOfAGroupAndItsParents) {
  const Scratch root;
  for (const char* folder : {"proc/self", "sys/fs/cgroup/job/step", "sys/fs/cgroup/cpu,cpuacct/job"})
    std::filesystem::create_directories(root / folder);
  EXPECT_EQ(solver::quota_of_cgroup(root / ""), HUGE_VAL);
  root.write("proc/self/cgroup", "0::/job/step\n");
  root.write("sys/fs/cgroup/job/step/cpu.max", "max 100000\n");
  root.write("sys/fs/cgroup/job/cpu.max", "250000 100000\n");
  EXPECT_EQ(solver::quota_of_cgroup(root / ""), 2.5);
  root.write("proc/self/cgroup", "5:cpuset:/other\n4:cpu,cpuacct:/job\n");
  root.write("sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_quota_us", "400000\n");
  root.write("sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_period_us", "100000\n");
  EXPECT_EQ(solver::quota_of_cgroup(root / ""), 4);
}

// In a process of its own, because OpenMP reads its variables as it loads.
TEST(CoresDeathTest, PlainThreadsDoNotInheritOpenMpsBinding) {
  ::testing::FLAGS_gtest_death_test_style = "threadsafe";
  if (solver::own_cores().count() == 1) GTEST_SKIP() << "this needs two cores";
  const auto exit_with_most_cores = [] {
    std::latch both(2);
    std::array<int, 2> counts{};
    in_parallel(0, 2, 2, [&](std::int64_t k) {
      both.arrive_and_wait();
      cpu_set_t mask{};
      sched_getaffinity(0, sizeof(mask), &mask);
      counts[k] = CPU_COUNT(&mask);
    });
    std::_Exit(std::min(2, std::ranges::max(counts)));
  };
  ::setenv("OMP_PLACES", "threads", 1);
  EXPECT_EXIT(exit_with_most_cores(), ::testing::ExitedWithCode(2), "");
  ::unsetenv("OMP_PLACES");
}

double memory_left_under(const Scratch& root) {
  return kernels::reference::bytes_left_in(kernels::reference::groups_limiting_memory(root / ""));
}

TEST(Memory, IsWhatTheTightestControlGroupHasLeft) {
  const Scratch root;
  const std::string job = "sys/fs/cgroup/system.slice/slurmstepd.scope/job_7/";
  for (const std::string& folder : {std::string("proc/self"), job + "step_0/user/task_0"})
    std::filesystem::create_directories(root / folder);
  root.write("proc/self/cgroup", "0::/system.slice/slurmstepd.scope/job_7/step_0/user/task_0\n");
  root.write(job + "step_0/user/task_0/memory.max", "max\n");
  EXPECT_EQ(memory_left_under(root), HUGE_VAL);
  root.write(job + "memory.max", "8000\n");
  EXPECT_EQ(memory_left_under(root), 8000);
  root.write(job + "memory.current", "3000\n");
  root.write(job + "memory.stat", "anon 900\nfile 2100\nshmem 100\ninactive_file 1500\nactive_file 500\n");
  EXPECT_EQ(memory_left_under(root), 7000);
  root.write(job + "step_0/user/memory.high", "4000\n");
  EXPECT_EQ(memory_left_under(root), 4000);
  root.write("sys/fs/cgroup/memory.max", "2000\n");  // a container's
  EXPECT_EQ(memory_left_under(root), 2000);
}

TEST(Memory, IsLimitedByControlGroupsOfVersionOneToo) {
  const Scratch root;
  const std::string job = "sys/fs/cgroup/memory/slurm/uid_1/job_7/";
  for (const std::string& folder : {std::string("proc/self"), job + "step_0"})
    std::filesystem::create_directories(root / folder);
  root.write("proc/self/cgroup", "5:cpuset:/other\n4:memory:/slurm/uid_1/job_7/step_0\n");
  root.write(job + "step_0/memory.limit_in_bytes", "9223372036854771712\n");
  EXPECT_EQ(memory_left_under(root), HUGE_VAL);
  root.write(job + "memory.limit_in_bytes", "8000\n");
  root.write(job + "memory.usage_in_bytes", "3000\n");
  root.write(job + "memory.stat", "inactive_file 0\ntotal_inactive_file 1500\ntotal_active_file 500\n");
  EXPECT_EQ(memory_left_under(root), 7000);
}

TEST(Memory, IsSharedByTheRanksOfANode) {
  const auto job_among = [](int ranks, double replications_of_memory) {
    solver::Job job({problem::Model(lasso({.n = 1000}))},
                    {.outer = 1, .reps = 4096, .backend = "cpu", .threads = 1}, false,
                    {.ranks_on_node = ranks});
    job.machine.hardware.free_bytes = replications_of_memory * solver::bytes_a_replication(job);
    return job;
  };
  const std::uint64_t alone = job_among(1, 1000).held_at_once(4096);
  EXPECT_GT(alone, 600);
  EXPECT_LE(4 * job_among(4, 1000).held_at_once(4096), alone);
  EXPECT_NO_THROW(solver::check_memory(job_among(1, 10)));
  EXPECT_THROW(solver::check_memory(job_among(16, 10)), InvalidInput);
}

TEST(Ranges, AreNotCutTooSmallToFillACard) {
  solver::Job job({problem::Model(lasso({.n = 100}))}, {.outer = 1, .backend = "cpu"}, false);
  EXPECT_EQ(job.split({0, 256}, 8).size(), 8);
  job.machine.hardware.multiprocessors = 100;  // 8,192 replications of this size
  EXPECT_EQ(job.split({0, 256}, 8).size(), 1);
  EXPECT_EQ(job.split({0, 25'000}, 8).size(), 3);
}

TEST(BackgroundWriter, NeverWaitsForTheDiskAndWritesTheNewestOfEachFile) {
  std::promise<void> writing;
  std::promise<void> disk;
  std::vector<std::string> written;
  {
    runner::BackgroundWriter writer([&](const std::filesystem::path& path, const std::string& bytes) {
      if (written.empty()) {
        writing.set_value();
        disk.get_future().wait();
      }
      written.push_back(path.string() + bytes);
    });
    writer.add("a", "1");
    writing.get_future().wait();
    writer.add("a", "2");
    writer.add("b", "1");
    writer.add("a", "3");
    disk.set_value();
  }
  EXPECT_THAT(written, ::testing::ElementsAre("a1", "a3", "b1"));
}

}  // namespace
}  // namespace siadmm::test
