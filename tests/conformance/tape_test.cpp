// Tapes on every platform.
#include "siadmm/problem_file.hpp"
#include "siadmm/solve.hpp"
#include "tests/conformance/platform.hpp"
#include "tests/conformance/rig.hpp"
#include "tests/support/examples.hpp"
#include "tests/support/formulas.hpp"

namespace siadmm::test {
namespace {

formula::Loss random_loss(std::uint32_t seed, int n) {
  const RandomFormula random(seed, n, true);
  return {random.text, random.constants, "x", n};
}

/// The last member's point, and its sums of the costs and of the gradients, after slices of these lengths.
Values after_tape(const kernels::Provider& provider, const formula::Loss& loss, const kernels::Batch& batch,
                  const std::vector<kernels::Index>& lengths) {
  const Rig rig(provider, batch);
  const kernels::TapeLoop loop{summing_tape(loss, 0.01),
                               kernels::Side::y,
                               {rig.per_member(1, loss.dimension())},
                               {rig.per_member(2, 1), rig.per_member(3, loss.dimension())}};
  const auto stepper = rig->prepare(loop);
  const std::uint64_t counters = std::max(1, loop.tape->sample.counters());
  kernels::Slice slice{1, 0, (std::uint64_t{1} << 32) / counters - 1};  // the counter carries within it
  for (const kernels::Index length : lengths) {
    slice.steps = length;
    stepper->run(slice);
    slice = slice.after(length);
  }
  Values all;
  for (const kernels::Array& array : {loop.inputs[0], loop.sums[0], loop.sums[1]}) {
    const Values values = rig.read(array);
    all.insert(all.end(), values.end() - array.rows, values.end());
  }
  return all;
}

// The normals of two back ends differ by up to 1e-12, or 2e-5 in float32, and a gradient passes that on.
TEST_P(Conformance, RandomFormulasMatchTheReference) {
  for (std::uint32_t seed = 0; seed < (GetParam().emulated ? 6U : 60U); ++seed) {
    const formula::Loss loss = random_loss(seed, std::array{3, 9, 37}[seed % 3]);
    const kernels::Batch batch{seed, 5, 3, 2, 3, seed % 2 == 0};
    EXPECT_TRUE(agree(after_tape(provider(), loss, batch, {3}),
                      after_tape(provider_named("reference"), loss, batch, {3}),
                      batch.single_precision ? 5e-4 : 1e-9))
        << "seed " << seed;
  }
}

TEST_P(Conformance, ATapesBitsDependOnNeitherItsSlicesNorItsBatch) {
  for (const bool single : {true, false}) {
    const formula::Loss loss = random_loss(single ? 7 : 8, 5);
    const Values whole = after_tape(provider(), loss, {3, 0, 18, 1, 18, single}, {5});
    EXPECT_TRUE(identical(after_tape(provider(), loss, {3, 17, 1, 1, 18, single}, {1, 4}), whole));
  }
}

TEST_P(Conformance, ATapesFunctionsGiveTheUsualValuesAtTheEndsOfTheirDomains) {
  const Values points{-HUGE_VAL, -1000, -3, -1, -0.5, 0, 1e-30, 2, 1000, HUGE_VAL, NAN};
  const std::map<formula::Op, double (*)(double)> functions{
      {formula::Op::exp, [](double v) { return std::exp(v); }},
      {formula::Op::log, [](double v) { return std::log(v); }},
      {formula::Op::log1p, [](double v) { return std::log1p(v); }},
      {formula::Op::tanh, [](double v) { return std::tanh(v); }},
      {formula::Op::sigmoid, [](double v) { return 1 / (1 + std::exp(-v)); }},
      {formula::Op::softplus, [](double v) { return v > 100 ? v : std::log1p(std::exp(v)); }},
      {formula::Op::power, [](double v) { return v * v * v; }}};
  for (const bool single : {true, false}) {
    for (const auto& [op, expected] : functions) {
      const Rig rig(provider(), {.single_precision = single});
      const auto n = static_cast<int>(points.size());
      formula::Graph g;
      const formula::Id value =
          g.apply(op, g.input(n), op == formula::Op::power ? g.number(3) : formula::kNone);
      const kernels::TapeLoop loop{compile(g, {.sums = {{value}}}),
                                   kernels::Side::x,
                                   {rig.array(n, 1, points)},
                                   {rig->allocate(n, 1)}};
      rig->prepare(loop)->run({1, 1, 0});
      const Values found = rig.read(loop.sums[0]);
      for (int i = 0; i < n; ++i) {
        const double wanted = single ? static_cast<float>(expected(points[i])) : expected(points[i]);
        const bool is_near = std::abs(found[i] - wanted) <= (single ? 3e-6 : 1e-13) * std::abs(wanted) &&
                             std::isfinite(wanted);
        EXPECT_TRUE(is_near || found[i] == wanted || (std::isnan(wanted) && std::isnan(found[i])))
            << "instruction " << static_cast<int>(op) << " gives " << found[i] << " at " << points[i];
      }
    }
  }
}

TEST_P(Conformance, AFormulaIsSolvedAndMeasuredAsOnTheReference) {
  const Problem problem = example_problem("cvar_portfolio");
  const auto run_on = [&](const std::string& backend) {
    return solve(problem,
                 {.samples = 150, .reps = 2, .inner = 40, .backend = backend, .precision = Precision::f64});
  };
  const Result actual = run_on(GetParam().backend);
  const Result expected = run_on("reference");
  EXPECT_TRUE(agree(actual.x.values, expected.x.values, 1e-9));
  EXPECT_TRUE(agree(actual.errors, expected.errors, 1e-8));
  EXPECT_TRUE(agree(actual.objectives, expected.objectives, 1e-8));
}

TEST_P(Conformance, MethodFilesRunAsOnTheReference) {
  const std::tuple<Problem, const char*, std::uint64_t> runs[] = {
      {lasso({.n = 37}), "adagrad", 40},
      {example_problem("newsvendor"), "rda", 12},
      {example_problem("graph_logistic"), "asvrg-admm", 1200}};
  for (const auto& [problem, name, samples] : runs) {
    Settings settings{.samples = samples, .reps = 2, .backend = "reference", .measure = false};
    settings.method_file = MethodFile::rival(name);
    const Result expected = solve(problem, settings);
    settings.backend = GetParam().backend;
    EXPECT_TRUE(agree(solve(problem, settings).x.values, expected.x.values, 1e-9)) << name;
  }
}

}  // namespace
}  // namespace siadmm::test
