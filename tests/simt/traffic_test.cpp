// What an outer iteration costs in launches, waits, copies and allocations.
#include "tests/simt/gaussian_rig.hpp"

namespace siadmm::simt {
namespace {

using kernels::Moments;

TEST(CudaTraffic, AnIterationWaitsOnceCopiesOnceAndAllocatesNothing) {
  constexpr int kStatistics = 8;
  for (const Index replications : {3, 40}) {
    machine() = {};
    const GaussianProblem problem{.n = 5, .batch = {.replications = replications, .variants = 2}};
    const test::Rig rig(kCuda, problem.batch);
    const kernels::GaussianLoop loop = problem.loop_on(rig);
    const auto stepper = rig->prepare(loop);
    const kernels::Array errors = rig->allocate(1, rig.members());
    std::vector<std::vector<Moments>> statistics(kStatistics, std::vector<Moments>(2));

    machine().counts = {};
    rig->combine(loop.target, std::array{kernels::Term{2, loop.iterate}});
    stepper->run({1, 3, 0});
    rig->add_dot(errors, 1, loop.iterate, loop.iterate);
    for (auto& out : statistics) rig->moments(errors, 1e9, out);
    EXPECT_EQ(machine().counts.waits, 0);
    rig->wait();

    const Counts counts = machine().counts;
    EXPECT_EQ(counts.launches, 4 + (replications <= 32 ? 1 : 2));  // however many statistics there are
    EXPECT_EQ(counts.waits, 1);
    EXPECT_EQ(counts.copies, 1);
    EXPECT_EQ(counts.allocations, 0);
    for (const auto& out : statistics) EXPECT_EQ(out[1].count, replications);
  }
}

TEST(CudaTraffic, QueuedMomentsAreOfTheValuesAtTheirCall) {
  constexpr int kMoreThanTheQueueHolds = 40;
  machine() = {};
  const test::Rig rig(kCuda, {.replications = 2});
  const kernels::Array values = rig.array(1, 2, {1, 3});
  std::vector<Moments> out(kMoreThanTheQueueHolds);
  for (Moments& one : out) {
    rig->moments(values, HUGE_VAL, {&one, 1});
    rig->combine(values, std::array{kernels::Term{2, values}});
  }
  rig->wait();
  for (int k = 0; k < kMoreThanTheQueueHolds; ++k) EXPECT_EQ(out[k].sum.high, std::ldexp(4.0, k));
}

}  // namespace
}  // namespace siadmm::simt
