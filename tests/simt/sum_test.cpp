// The Gaussian loop's sum of iterates, in every shape.
#include "tests/simt/gaussian_rig.hpp"

namespace siadmm::simt {
namespace {

using test::cases::Form;

void expect_sums_as_reference(GaussianProblem problem) {
  const std::vector<Slice> whole{{1, 37, 5}};
  const std::vector<Slice> cut{{1, 32, 5}, {33, 5, 37}};
  // As in the conformance suite. A wrong weight on either block shows at 1e-2.
  const double tolerance = problem.batch.single_precision ? 5e-5 : 1e-12;
  const Outcome expected = outcome_of(kReference, problem, whole);
  for (const Shape& shape : shapes_for(problem)) {
    SCOPED_TRACE(::testing::PrintToString(shape));
    const ForcedShape forced(shape);
    problem.sums = true;
    const Outcome actual = outcome_of(kCuda, problem, whole);
    EXPECT_TRUE(test::agree(actual.sum, expected.sum, tolerance));
    EXPECT_TRUE(test::identical(outcome_of(kCuda, problem, cut).sum, actual.sum));
    problem.sums = false;
    EXPECT_TRUE(test::identical(outcome_of(kCuda, problem, whole).iterate, actual.iterate));
  }
}

TEST(CudaSum, MatchesTheReferenceAndChangesNoBitOfTheIterate) {
  machine() = {};
  for (const bool single : {true, false}) {
    const Batch several{.seed = 3, .replications = 3, .variants = 5, .single_precision = single};
    const Batch few{.seed = 3, .variants = 2, .single_precision = single};
    expect_sums_as_reference({.n = 10, .batch = several});
    expect_sums_as_reference({.n = 9, .batch = few, .form = Form::dense});
    expect_sums_as_reference({.n = 515, .batch = few, .intercept = false, .form = Form::diagonal});
  }
}

}  // namespace
}  // namespace siadmm::simt
