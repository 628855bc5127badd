// The steps that remember slopes, on every platform.
#include "kernels/check/instances.hpp"
#include "siadmm/solve.hpp"
#include "siadmm/sweep.hpp"
#include "tests/conformance/platform.hpp"
#include "tests/conformance/rig.hpp"
#include "tests/support/problems.hpp"

namespace siadmm::test {
namespace {

kernels::check::Trial saga_trial(kernels::Index n, const kernels::Batch& batch, kernels::LossKind loss) {
  return {kernels::check::Kind::saga, kernels::check::Form::scalar, n, 0, batch, loss};
}

/// The move, the change in the mean gradient and the slopes, after a loop in slices of these lengths.
Values after_saga_loop(const kernels::Provider& provider, const kernels::check::Trial& trial,
                       const std::vector<kernels::Index>& lengths) {
  const auto backend = provider.open(trial.batch, {.threads = 2});
  const kernels::check::Instance instance = make_instance(trial, *backend);
  const auto stepper = backend->prepare(instance.loop);
  kernels::Slice slice{1, 0, (std::uint64_t{1} << 32) - 20};  // the counter carries within it
  for (const kernels::Index& length : lengths) {
    slice.steps = length;
    slice.ends_loop = &length == &lengths.back();
    stepper->run(slice);
    slice = slice.after(length);
  }
  Values all;
  for (const kernels::Array& array : instance.results) {
    all.resize(all.size() + array.size());
    backend->read(array, &all[all.size() - array.size()]);
  }
  return all;
}

// The same loop as math/saga.hpp first states it, with a dense update in each step.
TEST(Saga, TheSparseStepsAreTheDenseOnes) {
  const kernels::Batch batch{5, 2, 1, 1, 1, false};
  const kernels::check::Trial trial = saga_trial(9, batch, kernels::LossKind::logistic);
  const auto backend = provider_named("reference").open(batch, {});
  const auto [table, side, steps] = std::get<kernels::SagaLoop>(make_instance(trial, *backend).loop);
  const Eigen::VectorXd start = Eigen::VectorXd::Map(steps.iterate.data, 9);
  Eigen::VectorXd move = Eigen::VectorXd::Zero(9);
  Eigen::VectorXd change = move;
  for (std::uint64_t s = 0; s < 45; ++s) {
    const kernels::Index number =
        table->row_of(kernels::philox(5, subsequence_of(2, side), (std::uint64_t{1} << 32) - 20 + s));
    const kernels::SagaRow& row = table->rows[number];
    Eigen::VectorXd a = Eigen::VectorXd::Zero(9);
    for (int k = row.first; k < row.end; ++k) a[table->columns[k]] = table->values[k];
    const double slope = table->loss.slope(a.dot(start + move), row.response);
    const double delta = slope - std::exchange(steps.slopes.data[number], slope);
    move += steps.length * (Eigen::VectorXd::Map(steps.pull.data, 9) - change - steps.curvature * move -
                            row.factor * delta * a);
    change += row.share * delta * a;
  }
  Values expected = to_list((Eigen::VectorXd(18) << move, change).finished());
  expected.insert(expected.end(), steps.slopes.data, steps.slopes.data + steps.slopes.size());
  // A move is the difference of two parts that are up to 2^20 times as large.
  EXPECT_TRUE(agree(after_saga_loop(provider_named("reference"), trial, {45}), expected, 1e-12));
}

TEST(Saga, RowsAreDrawnWithTheChancesThatTheirFactorsUndo) {
  kernels::SagaTable table{
      {{0, 1, 1, 0.5, 0}, {1, 1, 1, 0.2, 0}, {1, 2, 1, 0.3, 0}, {2, 3, 1, 0, 0}}, {0, 0, 0}, {1, 5, 9}, {}};
  table.choose_chances();
  constexpr int kDraws = 100'000;
  std::array<double, 4> shares{};
  for (int s = 0; s < kDraws; ++s) {
    const kernels::Index row = table.row_of(kernels::philox(1, 0, s));
    shares[row] += table.rows[row].factor / kDraws;
  }
  for (int row = 0; row < 3; ++row)
    EXPECT_NEAR(shares[row], table.rows[row].share, 0.011);  // 4 standard errors
  EXPECT_EQ(shares[3], 0);
}

TEST_P(Conformance, SagaStepsMatchTheReferenceHoweverTheyAreSliced) {
  // The widest fits in no card's shared memory, and 35 variants fill the widest task and a part of another.
  for (const auto& [n, variants, single, steps] :
       {std::tuple{37, 1, true, 230}, {37, 35, true, 30}, {5, 3, false, 230}, {10'000, 1, false, 12}}) {
    for (const kernels::LossKind loss : kernels::kEveryLoss) {
      if (n > 100 && loss != kernels::LossKind::huber) continue;
      const kernels::check::Trial trial = saga_trial(n, {5, 2, 2, variants, 2, single}, loss);
      const Values whole = after_saga_loop(provider(), trial, {steps});
      // The tolerances are the self-check's.
      EXPECT_TRUE(
          agree(whole, after_saga_loop(provider_named("reference"), trial, {steps}), single ? 2e-4 : 1e-10));
      EXPECT_TRUE(identical(after_saga_loop(provider(), trial, {1, 8, steps - 9}), whole));
    }
  }
}

TEST_P(Conformance, ASweepOfWeightsOnATableMatchesTheReference) {
  const Eigen::MatrixXd features = (random_matrix(1, 40, 6).array() + 3).matrix();
  const TableLoss loss{.features = to_public(features),
                       .target = to_list(random_matrix(2, 40, 1).cwiseSign()),
                       .loss = siadmm::LossKind::logistic,
                       .ridge = 0.01,
                       .intercept = true};
  const Grid grid{.problem = Problem{loss, ElasticNet{0, 0.5}, Matrix::differences(6)},
                  .weight = {0.01, 0.1}};
  Settings settings{.reps = 2, .backend = "reference", .precision = Precision::f64, .passes = 3};
  const SweepResult expected = sweep(grid, settings);
  settings.backend = GetParam().backend;
  const SweepResult found = sweep(grid, settings);
  for (int c = 0; c < 2; ++c)
    EXPECT_TRUE(
        agree(found.cells[c].result.value().objectives, expected.cells[c].result.value().objectives, 1e-10));
}

}  // namespace
}  // namespace siadmm::test
