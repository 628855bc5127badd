// Runs a Gaussian loop on the double, in a shape of the test's choosing, or on the reference back end.
#pragma once

#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/plan.hpp"
#include "kernels/reference/backend.hpp"
#include "tests/conformance/loop_cases.hpp"
#include "tests/simt/machine.hpp"

namespace siadmm::simt {

using kernels::Batch;
using kernels::Index;
using kernels::Slice;
using kernels::cuda::Shape;

inline constexpr kernels::Provider kCuda{"cuda", false, kernels::cuda::probe, kernels::cuda::open,
                                         kernels::cuda::count_devices};
inline constexpr kernels::Provider kReference{"reference", true, kernels::reference::probe,
                                              kernels::reference::open};

struct GaussianProblem {
  Index n;
  Batch batch;
  double correlation = 0.5;
  bool intercept = true;
  test::cases::Form form = test::cases::Form::scalar;
  kernels::StepRule rule = test::cases::rule(n);
  double curvature = static_cast<double>(n) / 4;
  bool sums = true;

  kernels::GaussianLoop loop_on(const test::Rig& rig) const {
    return {test::cases::source(n, intercept, correlation),
            kernels::Side::y,
            test::cases::curvature(form, n, curvature),
            rule,
            rig.per_member(1, n),
            rig.per_member(2, n, -curvature, curvature),
            sums ? rig.per_member(3, n) : kernels::Array{}};
  }
};

struct Outcome {
  test::Values iterate;
  test::Values sum;
};

inline Outcome outcome_of(const kernels::Provider& provider, const GaussianProblem& problem,
                          const std::vector<Slice>& slices) {
  const test::Rig rig(provider, problem.batch);
  const kernels::GaussianLoop loop = problem.loop_on(rig);
  const auto stepper = rig->prepare(loop);
  for (const Slice& slice : slices) stepper->run(slice);
  return {rig.read(loop.iterate), rig.read(loop.sum)};
}

/// Overrules the planner for as long as it lives.
class ForcedShape {
 public:
  explicit ForcedShape(kernels::cuda::ShapeChooser chooser) {
    kernels::cuda::set_shape_chooser(std::move(chooser));
  }
  explicit ForcedShape(const Shape& shape) : ForcedShape([shape](const auto&) { return shape; }) {}
  ForcedShape(const ForcedShape&) = delete;
  ForcedShape& operator=(const ForcedShape&) = delete;
  ~ForcedShape() { kernels::cuda::set_shape_chooser({}); }
};

/// Every shape that the planner considers, the most promising first.
inline std::vector<Shape> shapes_for(const GaussianProblem& problem) {
  std::vector<Shape> shapes;
  const ForcedShape listening([&](const auto& offered) { return (shapes = offered).front(); });
  outcome_of(kCuda, problem, {});
  return shapes;
}

}  // namespace siadmm::simt
