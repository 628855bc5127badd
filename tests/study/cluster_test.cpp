// What a rank decides for itself. Launching real ranks is in tests/cli.
#include <future>

#include "runner/background_writer.hpp"
#include "solver/cores.hpp"
#include "solver/job.hpp"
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
