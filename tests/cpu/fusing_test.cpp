// Phases that are held back and run together must act as if each had run when it was asked for.
#include "tests/cpu/providers.hpp"

namespace siadmm::test {
namespace {

using kernels::Array;

/// Seeded phases on a few arrays, among which are views of one memory with other shapes. Returns them all.
Values after_random_phases(const kernels::Provider& provider, const Batch& batch, Index rows,
                           std::uint64_t seed) {
  const Rig rig(provider, batch);
  const Index members = batch.members();
  const Array full[] = {rig.random(1, rows, members), rig.random(2, rows, members),
                        rig.random(3, rows, members)};
  const Array shorter{full[0].data, rows - 1, members};
  const Array shared = rig.random(4, rows, 1);
  const Array totals[] = {rig.random(5, 1, members), {full[2].data, 1, members}};
  const Array step = rig.random(6, 1, 1, 0.1, 0.2);
  const kernels::Penalty net{kernels::PenaltyKind::elastic_net, rig.random(7, rows, batch.variants, 0, 0.1),
                             step};
  const Array feedback = rig.random(8, rows, 1, 0, 0.1);
  const double mean = 1 / static_cast<double>(rows);
  std::vector<kernels::Moments> moments(batch.variants);

  const auto combine = [&](Array out, std::initializer_list<kernels::Term> terms) {
    rig->combine(out, terms);
  };
  for (std::uint64_t k = 0; k < 60; ++k) {
    const kernels::Words draw = kernels::philox(seed, 0, k);
    const Array a = full[draw[1] % 3];
    const Array b = full[draw[2] % 3];
    const Array total = totals[draw[3] % 2];
    const std::function<void()> phases[] = {[&] {
                                              combine(a, {{0.5, b}, {-0.4, a}, {0.3, shared, step}});
                                            },
                                            [&] {
                                              combine(a, {{0.7, a}, {0.2, totals[0]}});
                                            },
                                            [&] {
                                              combine(shorter, {{-0.9, shorter}});
                                            },
                                            [&] {
                                              combine(shared, {{0.8, shared}, {1, step}});
                                            },
                                            [&] {
                                              combine(total, {{0.5, totals[0]}, {0.4, totals[1]}});
                                            },
                                            [&] { rig->add_dot(totals[0], mean, a, b); },
                                            [&] { rig->add_dot(totals[1], mean, full[1], shared); },
                                            [&] { rig->add_penalty(totals[0], net, a); },
                                            [&] { rig->prox(a, net, step); },
                                            [&] { rig->moments(total, 10, moments); },
                                            [&] { rig->solve_tridiagonal(a, feedback, shared); }};
    phases[draw[0] % std::size(phases)]();
  }
  Values all;
  for (const Array& array : {full[0], full[1], full[2], shared, totals[0]})
    std::ranges::copy(rig.read(array), std::back_inserter(all));
  for (const kernels::Moments& of_variant : moments) all.push_back(of_variant.sum.high);
  return all;
}

TEST(Fusing, KeepsTheOrderOfPhases) {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const Batch batch{.replications = 3, .variants = seed % 2 == 0 ? 1 : 3};
    const Index rows = seed % 3 == 0 ? 64 : seed % 3 == 1 ? 101 : 1031;
    const Values expected = after_random_phases(kReference, batch, rows, seed);
    in_each_instruction_set([&](const std::string&) {  // only the order of a sum differs
      EXPECT_TRUE(agree(after_random_phases(cpu_with(2), batch, rows, seed), expected, 1e-13)) << seed;
    });
  }
}

TEST(Fusing, SharesALongColumnAmongThreadsWithoutChangingABit) {
  const Values alone = after_random_phases(cpu_with(1), {}, 300'001, 1);
  EXPECT_TRUE(agree(alone, after_random_phases(kReference, {}, 300'001, 1), 1e-12));
  EXPECT_TRUE(identical(after_random_phases(cpu_with(3), {}, 300'001, 1), alone));
}

TEST(Fusing, LeavesTheReleasedSumsToSingleSteps) {
  const Batch batch{.replications = 9, .single_steps = true};
  EXPECT_TRUE(identical(after_random_phases(cpu_with(2), batch, 1031, 2),
                        after_random_phases(kReference, batch, 1031, 2)));
}

TEST(Fusing, TakesAnyNumberOfPhasesAndFinishesThemBeforeALoop) {
  const auto outcome = [](const kernels::Provider& provider) {
    const Rig rig(provider, {.single_precision = false});
    const LoopInstance instance = gaussian_cases()[0].build(rig, 70);
    const auto stepper = rig->prepare(instance.loop);
    const kernels::Term shrink[] = {{0.99, instance.state[0]}};
    for (int k = 0; k < 100; ++k) rig->combine(instance.state[0], shrink);
    stepper->run({1, 3, 0});
    return rig.read(instance.state[0]);
  };
  EXPECT_TRUE(agree(outcome(cpu_with(1)), outcome(kReference), 1e-12));
}

}  // namespace
}  // namespace siadmm::test
