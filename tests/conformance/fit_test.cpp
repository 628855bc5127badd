#include "siadmm/fit.hpp"

#include "solver/table_step.hpp"
#include "tests/conformance/platform.hpp"
#include "tests/support/problems.hpp"
#include "tests/support/tables.hpp"

namespace siadmm::test {
namespace {

TEST_P(Conformance, FitsWithFoldsAndResamplesAgreeWithCoordinateDescent) {
  const Eigen::MatrixXd features = random_matrix(1, 40, 5);
  const Table table = make_table(features, features.col(0) - 2 * features.col(3) + random_matrix(2, 40, 1));
  FitOptions options{.alphas = {0.5, 0.1, 0.01}, .folds = 3, .resamples = 5, .machine = {.backend = "cpu"}};
  const FitResult expected = siadmm::fit(table, options);
  options.machine.backend = GetParam().backend;
  options.method = FitMethod::admm;
  for (const Precision precision : {Precision::f32, Precision::f64}) {
    options.machine.precision = precision;
    const FitResult result = siadmm::fit(table, options);
    EXPECT_EQ(result.status, Status::ok);
    EXPECT_EQ(result.backend, GetParam().backend);
    // A relative gap of 1e-8 fixes coefficients to about its square root.
    for (std::size_t k = 0; k < 3; ++k)
      EXPECT_NEAR(result.path[k].cv_error->mean, expected.path[k].cv_error->mean, 1e-4);
    for (std::size_t j = 0; j < 5; ++j)
      EXPECT_NEAR(result.bootstrap[j].high, expected.bootstrap[j].high, 1e-4);
  }
}

// A fit ends by polishing, which would hide a fault in the step.
TEST_P(Conformance, RepeatedTableStepsReachEachMembersWeightedSolution) {
  const problem::TableRows rows{random_matrix(1, 25, 3).array() + 0.3, random_matrix(2, 25, 1)};
  Eigen::MatrixXd weights = random_matrix(3, 25, 2).cwiseMax(0);
  weights.array().rowwise() /= weights.colwise().sum().array().eval();
  const kernels::Batch batch{.replications = 2, .study_replications = 2};
  solver::Workspace workspace(provider().open(batch, {}), batch, 25);
  solver::TableStep step(workspace, rows.features, rows.target, true, 1);
  step.weigh(weights.rowwise().reverse());  // as the slots of a fit do, it then takes other weights
  step.weigh(weights);
  const kernels::Array v = workspace.iterate(3);
  const kernels::Array target = workspace.target(3);
  for (kernels::Index k = 0; k < 30; ++k) {
    workspace.assign(target, {});
    step.solve(v, target, v, {step.steps(), static_cast<std::uint64_t>(k * step.steps())},
               [](kernels::Index /*steps*/) { return true; });
  }

  const std::vector<double> values = workspace.read(v);
  for (kernels::Index m = 0; m < 2; ++m) {
    const auto own = Eigen::Vector3d::Map(&values[3 * m]);
    Eigen::VectorXd residuals = rows.features * own - rows.target;
    residuals.array() -= weights.col(m).dot(residuals);
    EXPECT_LT((rows.features.transpose() * weights.col(m).cwiseProduct(residuals) + own).norm(), 1e-10);
  }
}

}  // namespace
}  // namespace siadmm::test
