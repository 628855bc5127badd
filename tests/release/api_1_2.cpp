// A program written against 1.2.0 that names every public function and field that it added, in order. It must
// compile, unedited, in every later release.
#include <cstdio>
#include <siadmm/siadmm.hpp>

namespace {

using namespace siadmm;

static_assert(static_cast<int>(Method::saa) == 6 && static_cast<int>(Block::g) == 1);
static_assert(static_cast<int>(LossKind::squared) == 0 && static_cast<int>(LossKind::logistic) == 1 &&
              static_cast<int>(LossKind::squared_hinge) == 2 && static_cast<int>(LossKind::huber) == 3);
static_assert(kDefaultTolerance < 1e-11 && kAutoMinibatch == UINT64_MAX);

int failures = 0;

void expect(bool holds, const char* what) {
  if (!holds) std::printf("failure %d: %s\n", ++failures, what);
}

/// Reads fields, so that the compiler must find them.
template <class... Fields>
void use(const Fields&... /*fields*/) {}

void solve_other_losses() {
  const Instance instance{.n = 6, .loss = LossKind::huber, .threshold = 2, .noise_df = 5, .choose_l1 = true};
  expect(default_l1(instance) == 0.1, "default_l1");
  const Settings settings{.samples = 4000,
                          .reps = 2,
                          .max_inner = 500,
                          .defaults = "1.2",
                          .choose_reps = false,
                          .named = {"reps"},
                          .minibatch = kAutoMinibatch,
                          .start = Matrix(0.5)};
  const Result r = solve(lasso(instance), settings);
  expect(r.status == Status::ok && r.truth_errors.size() == 2, "mini-batches");
  const Point& last = r.trajectory.back();
  use(r.estimate, r.inner_steps, r.notes, r.truth_error, r.truth_non_zeros, r.truth_recovered, last.seconds,
      last.passes, last.objective, Support().recovered_low, Support().recovered_high);
  const Forecast forecast = plan_run(lasso(instance), settings, {}, true);
  use(forecast.notes, forecast.seconds_in_minibatches);

  const Samples drawn = draw_samples(lasso({.n = 3, .loss = LossKind::logistic}), 50, 1, 2, 3, Block::f);
  const TableLoss table{.features = drawn.features,
                        .target = drawn.responses,
                        .loss = LossKind::logistic,
                        .threshold = 1,
                        .ridge = 0.1};
  expect(solve({.f = table, .g = L1{0.01}}, {.reps = 1}).objective < 0.7, "a table of labels");
  use(GaussianLoss{.covariance = Matrix(1),
                   .truth = {1},
                   .loss = LossKind::huber,
                   .threshold = 1,
                   .ridge = 0,
                   .noise_df = 3});
  const Problem program{.f = zero_loss(2), .g = Box{{0}, {1}}, .linear = {1, -1}};
  expect(std::abs(solve(program, {.reps = 1}).objective.value_or(0) + 1) < 1e-9, "a linear program");
  expect(solve(lasso({.n = 8}), {.method = Method::saa, .samples = 20, .reps = 1}).duality_gap < 1e-8, "saa");
}

void compare_methods() {
  Grid grid;
  grid.n = {6};
  grid.instance_seeds = {1, 2};
  grid.estimate = {Estimate::last, Estimate::average};
  const SweepResult s = sweep(grid, {.samples = 2000, .reps = 3});
  expect(s.pairs.size() == 2 && s.averages.size() == 2, "pairs and averages");
  use(grid.problem, grid.labels, grid.weight, grid.outer, grid.tol, grid.reps, grid.first_rep, grid.seed,
      grid.preset, grid.minibatch, grid.gamma, grid.steps, grid.schedule, grid.inner, grid.eta, grid.power,
      grid.max_inner, grid.remainder, grid.ball, grid.backend, grid.precision, grid.threads, grid.device,
      grid.l1_rule, grid.loss, grid.threshold, grid.noise_df, grid.choose_l1);
  const SweepCell& c = s.cells[0];
  use(c.instance_seed, c.weight, c.settings, c.l1_rule, c.loss, c.threshold, c.noise_df);
  use(Pair{.cell = 1, .reference = 0, .error = {.value = 1, .low = 1, .high = 1, .paired = true}});
  const Average& a = s.averages[0];
  use(a.cells, a.status, a.error, a.ratio, a.support, a.exact_lasso_error, a.solve_seconds, a.trajectory,
      a.truth_error, a.truth_recovered);
  expect(error_ratio(std::vector{2.0, 4.0}, std::vector{1.0, 2.0}, true).value == 2, "error_ratio");
}

}  // namespace

int main() try {
  solve_other_losses();
  compare_methods();
  expect(InvalidInput("rho", "is wrong").setting() == "rho", "the setting of an error");
  expect(Cluster(Cluster::Alone()).size() == 1 && Cluster::would_lead(), "a process alone");
  use(FitOptions().start, Table().target_labels, TableOptions().target_has_labels);
  return failures;
} catch (const std::exception& error) {
  std::printf("%s\n", error.what());
  return 1;
}
