// A program written against 1.0.0 that names every public field, in order. It must compile, unedited, in
// every later release.
#include <siadmm/siadmm.hpp>
#include <type_traits>

namespace {

using namespace siadmm;

template <class Enum, class... More>
constexpr bool count_from_zero(Enum first, More... more) {
  int next = 0;
  return static_cast<int>(first) == 0 && ((static_cast<int>(more) == ++next) && ...);
}

static_assert(count_from_zero(Method::si_admm, Method::exact, Method::sadm0, Method::sadm0_avg, Method::sadm1,
                              Method::dsa));
static_assert(count_from_zero(Preset::tuned, Preset::paper) &&
              count_from_zero(Steps::shifted, Steps::harmonic));
static_assert(count_from_zero(Schedule::geometric, Schedule::polynomial));
static_assert(count_from_zero(Remainder::merge, Remainder::keep) &&
              count_from_zero(Estimate::average, Estimate::last));
static_assert(count_from_zero(Precision::f32, Precision::f64));
static_assert(count_from_zero(Status::ok, Status::diverged, Status::not_converged, Status::interrupted));
static_assert(count_from_zero(Matrix::Form::scalar, Matrix::Form::diagonal, Matrix::Form::dense));
static_assert(count_from_zero(Problem::Family::general, Problem::Family::lasso, Problem::Family::regression));
static_assert(std::is_base_of_v<std::runtime_error, InvalidInput> &&
              std::is_base_of_v<std::runtime_error, MachineError>);
static_assert(std::is_same_v<decltype(&solve), Result (*)(const Problem&, const Settings&, const Observer&)>);
static_assert(std::is_same_v<decltype(&read_problem_file), ProblemFile (*)(const std::filesystem::path&)>);

std::vector<Problem> every_kind_of_problem() {
  const Instance instance{.n = 4, .l1 = 0.1, .seed = 1};
  const GaussianLoss gaussian{
      .covariance = Autoregressive{.variance = 1, .correlation = 0.5, .intercept = false},
      .truth = {1, 0},
      .noise_variance = 1};
  const TableLoss table{.features = Matrix::dense(2, 2, {1, 0, 0, 1}), .target = {1, 2}};
  const CustomLoss custom{
      .dimension = 2,
      .normals = 2,
      .sampled_gradient =
          [](std::span<const double> v, std::span<const double> z, std::span<double> out) {
            for (int i = 0; i < 2; ++i) out[i] = v[i] - z[i];
          },
      .strong_convexity = 1,
      .lipschitz = 1,
      .sample_lipschitz = 1};
  return {lasso(instance),
          regression(instance),
          {.f = gaussian,
           .g = L1{.weight = 1},
           .A = Matrix::diagonal({1, 2}),
           .B = -1,
           .b = {0},
           .solution = {},
           .family = Problem::Family::general,
           .origins = {{"f", "here"}}},
          {.f = table, .g = ElasticNet{.weight = 1, .l1_ratio = 0.5}},
          {.f = gaussian, .g = GroupL1{.weight = 1, .groups = {2}}},
          {.f = gaussian, .g = Box{.lower = {0}, .upper = {1}}},
          {.f = custom, .g = CustomPenalty{.prox = [](std::span<double> /*v*/, double /*step*/) {}}}};
}

Result copy_by_name(const Result& r) {
  const Point& p = r.trajectory.back();
  const Statistic error{
      .mean = p.error.mean, .std_error = p.error.std_error, .low = p.error.low, .high = p.error.high};
  const Point point{.outer = p.outer,
                    .samples = p.samples,
                    .error = error,
                    .g_norm_error = p.g_norm_error,
                    .objective_gap = p.objective_gap,
                    .residual = p.residual,
                    .diverged = p.diverged,
                    .log10_bound = p.log10_bound};
  return {.status = r.status,
          .settings = r.settings,
          .hardware = r.hardware,
          .constants = r.constants,
          .warnings = r.warnings,
          .trajectory = {point},
          .errors = r.errors,
          .median_error = r.median_error,
          .optimal_objective = r.optimal_objective,
          .support = Support{.size = 0, .false_positives = 0, .false_negatives = 0, .recovered = 0},
          .x = r.x,
          .y = r.y,
          .x_solution = r.x_solution,
          .y_solution = r.y_solution,
          .setup_seconds = r.setup_seconds,
          .solve_seconds = r.solve_seconds,
          .coordinate_steps = r.coordinate_steps};
}

}  // namespace

int main() {
  const Settings settings{.method = Method::si_admm,
                          .preset = Preset::tuned,
                          .outer = 20,
                          .samples = {},
                          .tol = 1e-11,
                          .reps = 2,
                          .first_rep = 0,
                          .seed = 1,
                          .rho = 4,
                          .gamma = 1,
                          .P = 0,
                          .Q = {},
                          .steps = Steps::shifted,
                          .schedule = Schedule::geometric,
                          .inner = 100,
                          .eta = 0.9,
                          .power = 2,
                          .floor = false,
                          .remainder = Remainder::merge,
                          .estimate = Estimate::average,
                          .ball = 50,
                          .bound = false,
                          .backend = "cpu",
                          .precision = Precision::f64,
                          .threads = 1,
                          .device = 0};
  for (const Problem& problem : every_kind_of_problem()) {
    const ProblemFile file{.problem = problem, .settings = settings, .notes = {}};
    Progress last{.fraction = 0, .latest = {}};
    const Result result = copy_by_name(solve(file.problem, file.settings, [&](const Progress& progress) {
      last = progress;
      return true;
    }));
    const Matrix& x = result.x;
    const bool whole = x.form == Matrix::Form::dense && x.rows == 2 && x.values.size() == x.rows * x.cols;
    if (result.status != Status::ok || !whole || last.fraction != 1 || last.latest.outer != 20) return 1;
  }
  return kVersion[0] == '1' ? 0 : 1;
}
