// A program written against 1.1.0 that names every public function, and every field that api_1_0.cpp does
// not, in order. It must compile, unedited, in every later release.
#include <cmath>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <siadmm/siadmm.hpp>
#include <type_traits>

namespace {

using namespace siadmm;

static_assert(static_cast<int>(Estimate::pooled) == 2 && static_cast<int>(Matrix::Form::sparse) == 3);
static_assert(static_cast<int>(FitMethod::automatic) == 0 && static_cast<int>(FitMethod::descent) == 1 &&
              static_cast<int>(FitMethod::admm) == 2);
static_assert(static_cast<int>(Resample::automatic) == 0 && static_cast<int>(Resample::rows) == 1 &&
              static_cast<int>(Resample::counts) == 2);
// Programs may visit these exhaustively.
static_assert(std::is_same_v<decltype(Problem::f), std::variant<GaussianLoss, TableLoss, CustomLoss>>);
static_assert(std::is_same_v<decltype(Problem::g), std::variant<L1, ElasticNet, GroupL1, Box, CustomPenalty,
                                                                GaussianLoss, TableLoss, CustomLoss>>);
static_assert(std::is_same_v<decltype(GaussianLoss::covariance), std::variant<Matrix, Autoregressive>>);
static_assert(std::is_same_v<decltype(Settings::tol), double> &&
              std::is_same_v<decltype(Settings::reps), std::uint64_t>);
static_assert(std::is_constructible_v<InvalidInput, const char*> &&
              std::is_constructible_v<InvalidInput, std::string>);
static_assert(kMaxTableCells > 0 && kMaxTableColumns > 0 && kMaxTableBytes > 0 && kMaxDeclaredRows > 0 &&
              kPaperLassoSeed == 2 && kOutOfMemory[0] == 'o');

int failures = 0;

void expect(bool holds, const char* what) {
  if (!holds) std::printf("failure %d: %s\n", ++failures, what);
}

/// Reads fields, so that the compiler must find them.
template <class... Fields>
void use(const Fields&... /*fields*/) {}

const Settings kSettings{.samples = {},
                         .reps = 2,
                         .backend = "cpu",
                         .precision = Precision::f64,
                         .measure = true,
                         .samples_per_n = 300,
                         .blocks = true,
                         .pin_device = false,
                         .scale = false,
                         .adapt = false};

void run_studies(const std::filesystem::path& folder) {
  const Problem problem =
      lasso({.n = 6, .l1 = 0.1, .seed = 1, .density = 0.5, .correlation = 0.2, .noise_variance = 1});
  Cluster cluster;
  use(Cluster::is_built_in(), cluster.launch_advice());
  Forecast told{.warnings = {}, .samples_drawn = 0, .memory_bytes = 0, .seconds = 0};
  const Execution execution{.checkpoints = folder / "saved",
                            .resume = true,
                            .checkpoint_seconds = 10,
                            .cluster = &cluster,
                            .on_start = [&](const Forecast& forecast) { told = forecast; }};
  const Labels labels{{"problem", "mine"}, {"n", 6U}, {"l1", 0.1}};
  const Result r =
      run(problem, kSettings, {.execution = execution, .labels = labels, .keep_estimates = true});
  use(r.samples_needed, r.first_estimate, r.unique, r.primal_residual, r.dual_residual);
  expect(cluster.size() == 1 && cluster.leads() && told.samples_drawn == 3600, "run");
  expect(solve(problem, r.settings).errors == r.errors, "a result's settings repeat it");
  expect(plan_run(problem, kSettings).samples_drawn == 3600, "plan_run");
  expect(default_replications(problem) == 16, "default_replications with noise");
  cluster.leave();

  const Grid grid{.family = Problem::Family::lasso,
                  .instance_seed = 0,
                  .n = {4, 6},
                  .method = {Method::si_admm},
                  .rho = {8},
                  .l1 = {0.1, 1},
                  .density = {0.5},
                  .correlation = {0.2},
                  .noise_variance = {1},
                  .samples = {},
                  .samples_per_n = {300},
                  .exact_lasso = true};
  const SweepResult done = sweep(grid, {.reps = 2});
  const SweepCell& c = done.cells.back();
  use(done.grid, done.settings, done.hardware, done.forecast, c.outer, c.name, c.warnings, c.samples_needed);
  expect(done.status == Status::ok && c.result && c.exact_lasso_error > 0, "sweep");
  expect(c.n == 6 && c.rho == 8 && c.l1 == 1 && c.method == Method::si_admm && c.samples == 1800 &&
             c.density == 0.5 && c.correlation == 0.2 && c.noise_variance == 1 && c.samples_per_n == 300,
         "a sweep's cell");
  expect(plan_sweep(grid).cells.size() == 4, "plan_sweep");

  const Comparison compared =
      compare(problem, kSettings, {.reps = {2}, .backends = {"reference", "cpu"}, .tol = 1e-8});
  const Trial& t = compared.trials.back();
  use(compared.status, compared.settings, compared.options, compared.gpu_wins_from, compared.notes,
      compared.warnings, t.reps, t.backend, t.hardware, t.status, t.error_mean, t.difference, t.setup_seconds,
      t.solve_seconds, t.speed_up);
  expect(compared.agree && !gpu_wins_from(compared.trials) && largest_difference(r, r) == 0, "compare");

  const Reproduction stopped = reproduce({.reps = 1}, true, {}, [](const Progress& /*at*/) { return false; });
  const PaperRow row{
      .method = "", .n = 0, .rho = 0, .samples = 0, .paper_error = 0, .paper_objective_gap = 0};
  const PaperFigure figure{.n = 0, .rho = 0, .with_bound = false, .curves = {}};
  use(row.ours, row.tuned, figure, stopped.quick, stopped.settings, stopped.hardware, stopped.lasso,
      stopped.regression, stopped.lasso_figures, stopped.regression_figure);
  expect(stopped.status == Status::interrupted, "reproduce");

  const BackendInfo last = backends().back();
  use(last.reason, last.devices.at(0).description, last.devices.at(0).free_bytes);
  expect(last.name == "reference" && available_cores() >= 1 && default_threads() >= 1, "backends");
}

void solve_to_a_tolerance() {
  const Matrix steps = Matrix::differences(3, 1);
  const Matrix by_entries =
      Matrix::sparse(2, 3, {{.row = 0, .column = 0, .value = -1}, {0, 1, 1}, {1, 1, -1}, {1, 2, 1}});
  const Matrix by_rows = Matrix::sparse(2, 3, steps.row_starts, steps.columns, steps.values);
  expect(by_rows.has_valid_rows() && by_entries.values == steps.values, "sparse matrices");
  const Problem problem{.f = GaussianLoss{Matrix(1), {0, 0, 3}, 0}, .g = L1{100}, .A = steps};
  const Result result = solve(problem, {.reps = default_replications(problem)});
  // So heavy a penalty leaves the mean, whose squared distance from the truth is 6.
  expect(result.errors.size() == 1 && std::abs(result.objective.value_or(0) - 6) < 1e-9 &&
             result.multiplier.size() == 2,
         "the adaptive method");
}

void fit_tables(const std::filesystem::path& folder) {
  const std::string text = "a,kind,w,y\n1,u,1,3\n2,v,1,5\n3,u,2,7\n4,v,1,9\n5,u,1,11\n6,v,1,13\n";
  std::ofstream(folder / "rows.csv") << text;
  const TableOptions reading{.target = "y",
                             .drop = {},
                             .format = "auto",
                             .delimiter = "auto",
                             .decimal = "auto",
                             .header = "auto",
                             .index_base = "auto",
                             .option_prefix = "--",
                             .sparse = false,
                             .categorical = {"kind"},
                             .missing = "refuse",
                             .weights = "w",
                             .fold_groups = ""};
  const Table table = read_table(folder / "rows.csv", reading);
  use(table.names, table.target, table.notes, table.row_starts, table.columns, table.weights, table.groups,
      table.dropped_rows, table.categorical.at(0).column, table.categorical.at(0).levels);
  expect(table.rows == 6 && parse_table(text, "rows", reading).values == table.values, "read_table");
  const MatrixFile file = read_matrix(folder / "rows.csv", {.drop = {"kind"}});
  use(file.notes, file.target);
  expect(file.matrix.cols == 3, "read_matrix");

  const FitOptions options{.alphas = {1e-6, 1e-7},
                           .path_length = 100,
                           .l1_ratio = 1,
                           .standardize = false,
                           .intercept = true,
                           .tol = 1e-6,
                           .outer = 50'000,
                           .folds = 2,
                           .resamples = 4,
                           .machine = {.seed = 1},
                           .positive = false,
                           .penalty_weights = {},
                           .named_penalty_weights = {{"kind", 100}},
                           .fold_of = {},
                           .alpha_min_ratio = {},
                           .extend_grid = true,
                           .method = FitMethod::descent,
                           .resample = Resample::rows};
  const FitResult r = fit(table, options);
  const Fit& f = r.path[r.chosen];
  use(r.status, r.backend, r.hardware, r.target, r.features, r.scales, r.rows, r.alpha_max,
      r.alpha_one_std_error, r.fits, r.unconverged, r.worst_relative_gap, r.warnings, r.seconds,
      r.categorical, r.method, r.bootstrap.at(0).selected, r.bootstrap.at(0).low, r.bootstrap.at(0).high,
      f.alpha, f.objective, f.duality_gap, f.relative_gap, f.converged, f.outer, f.cv_error, f.fold_errors);
  expect(std::abs(f.coefficients[0] - 2) < 1e-3 && std::abs(f.intercept - 1) < 1e-3, "fit");
  const Predictions predicted = predict_file(saved_fit(r), folder / "rows.csv");
  use(predicted.notes);
  expect(predicted.values == predict(saved_fit(r), table), "predict_file");

  const std::vector<double> cells{1, 2, 3};
  const MatrixView view{
      .rows = 3, .cols = 1, .values = cells, .by_columns = false, .starts = {}, .indices = {}};
  const Arrays arrays{
      .features = view, .target = cells, .weights = {}, .groups = {}, .names = {"a"}, .target_name = "y"};
  expect(std::abs(fit_arrays(arrays, {.alphas = {0}}).path[0].coefficients[0] - 1) < 1e-9, "fit_arrays");
  const SavedFit saved{.target = "y",
                       .features = {"a"},
                       .coefficients = {2},
                       .intercept = 1,
                       .categorical = {},
                       .status = Status::ok};
  expect(predict(saved, view) == std::vector<double>{3, 5, 7}, "predict");
}

}  // namespace

/// Takes a folder to work in, and the fit.json that 1.1.0 wrote.
int main(int argc, char** argv) try {
  if (argc != 3) return 2;
  const std::filesystem::path folder = argv[1];
  std::filesystem::remove_all(folder);
  std::filesystem::create_directories(folder);
  run_studies(folder);
  solve_to_a_tolerance();
  fit_tables(folder);
  expect(read_fit(argv[2]).target == "price", "read_fit");
  return failures;
} catch (const std::exception& error) {
  std::printf("%s\n", error.what());
  return 1;
}
