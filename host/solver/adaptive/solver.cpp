#include "solver/adaptive/solver.hpp"

#include "solver/adaptive/certificates.hpp"

namespace siadmm::solver::adaptive {
namespace {

using problem::Layout;
using Units = Layout::Units;

constexpr double kMeasuredImbalance = 0;  // as an imbalance: that of the first attempt in the same units

/// In the order in which they are tried.
std::vector<Layout> layouts_for(const problem::Model& model, bool scales) {
  if (!scales) return {{.units = Units::as_stated}, {.units = Units::as_stated, .is_precise = true}};
  std::vector<Layout> layouts{{.units = Units::of_features},
                              {.units = Units::of_constraint},
                              {.units = Units::of_constraint, .is_precise = true},
                              {.units = Units::of_constraint, .imbalance = kMeasuredImbalance},
                              {.units = Units::of_features, .is_precise = true},
                              {.units = Units::as_stated}};
  // The features' sizes say little about x where a linear term drives it, or there are none.
  if (model.stated().has_linear_term() || model.stated().f.is_zero())
    std::rotate(layouts.begin(), layouts.begin() + 1, layouts.begin() + 4);
  return layouts;
}

bool can_afford_precision(const problem::Statement& stated) {
  constexpr double kMostProducts = 2e8;  // in forming one matrix, which take about a second
  constexpr Index kLongestRow = 1000;
  const auto products = [](const problem::Operator& matrix) {
    const Index entries = matrix.is_sparse() ? matrix.sparse_entries().nonZeros()
                                             : (matrix.dense_entries().array() != 0).count();
    return static_cast<double>(entries) *
           static_cast<double>(std::min({matrix.rows(), matrix.cols(), kLongestRow}));
  };
  return products(stated.a) + products(stated.b) + products(stated.f.matrix) +
             (stated.g ? products(stated.g->matrix) : 0) <=
         kMostProducts;
}

bool fails_only_on_curvature(const std::optional<Violation>& violation) {
  return violation && violation->kind == Violation::Kind::objective;
}

double shortfall_of(Attempt& attempt) {
  const std::optional<Violation> violation = attempt.find_violation();
  if (fails_only_on_curvature(violation)) return 0;
  return std::max(attempt.method.residuals().worst(), violation ? violation->share : 0);
}

}  // namespace

Solver::Solver(const problem::Model& model, double tol, const plan::Adaptive& plan)
    : model_(model), plan_(plan), untried_(layouts_for(model, plan.scales)) {
  first_ = current_ = std::make_shared<Attempt>(model, untried_.front(), plan_.first_rho, tol, 0);
  untried_.erase(untried_.begin());
}

std::optional<Layout> Solver::next_layout() {
  if (!can_afford_precision(model_.stated())) std::erase_if(untried_, std::mem_fn(&Layout::is_precise));
  if (untried_.empty() || spent_ >= plan::Adaptive::kMostIterations) return {};
  const double ratio = largest(current_->method.point().z) / largest(current_->method.point().u);
  for (Layout& later : untried_) {
    if (later.imbalance == kMeasuredImbalance && later.units == current_->form.layout.units)
      later.imbalance = std::isnormal(ratio) ? ratio : 1;
  }
  if (fails_only_on_curvature(current_->find_violation())) {
    std::stable_partition(untried_.begin(), untried_.end(),
                          [](const Layout& later) { return later.is_precise && !later.refines_solves(); });
  }
  const Layout layout = untried_.front();
  untried_.erase(untried_.begin());
  return layout;
}

void Solver::refuse_on_a_certificate() const {
  if (const auto& cause = current_->method.infeasibility()) model_.field("constraint").refuse(*cause);
  if (const auto& cause = current_->method.ray()) refuse_ray_if_feasible(model_, *cause);
}

void refuse_ray_if_feasible(const problem::Model& model, const std::string& cause) {
  constexpr double kLoose = 1e-9;
  const problem::Model feasibility = model.for_feasibility();
  Solver search(feasibility, kLoose);
  search.proceed({});
  if (search.is_accepted()) model.field("f.linear").refuse(cause);
}

bool Solver::proceed(const Monitor& monitor) {
  constexpr double kUsualIterations = 25;
  const auto goes_on = [&] {
    return !monitor || monitor(std::tanh(static_cast<double>(iterations()) / kUsualIterations) * 0.99);
  };
  const auto show = [&] {
    const auto& [z, w, u] = current_->method.point();
    if (watcher) watcher(current_->iterations, current_->form.x_of(z), current_->form.y_of(z, w));
  };
  if (current_->iterations == 0) show();
  std::shared_ptr<Attempt> closest;
  while (current_->proceed(goes_on, show)) {
    spent_ = iterations();
    if (current_->is_accepted()) return true;
    refuse_on_a_certificate();
    if (!closest || shortfall_of(*current_) < shortfall_of(*closest)) closest = current_;
    const std::optional<Layout> layout = next_layout();
    if (!layout) {
      current_ = closest;
      return true;
    }
    current_ = std::make_shared<Attempt>(model_, *layout, plan_.first_rho, current_->tolerance(), spent_);
  }
  return false;
}

bool Solver::proceed_to_rounding() {
  constexpr double kFinest = 1e-13;
  constexpr double kGoodEnough = 1e-10;
  current_->aim_for(kFinest);
  current_->proceed([] { return true; }, [] {});
  if (!current_->is_accepted()) current_->aim_for(kGoodEnough);
  return current_->is_accepted();
}

Point Solver::answer() const {
  constexpr double kRoundingError = 1e-12;
  Point given = current_->point();
  Point checked = current_->checked_point();
  return plan_.keeps_rounding_errors && differs_by_rounding(given, checked, kRoundingError)
             ? std::move(given)
             : std::move(checked);
}

Accuracy Solver::accuracy() const {
  const Residuals& residuals = current_->method.residuals();
  return {residuals.primal, residuals.dual, residuals.gap};
}

// Unless uniqueness is plain, it is judged at the exact solution.
Solver::Conclusion Solver::conclude(bool wants_solution) {
  const bool is_exact = (wants_solution || !is_plainly_unique(current_->form)) && proceed_to_rounding();
  return {wants_solution && is_exact ? std::optional(answer()) : std::nullopt, current_->find_uniqueness()};
}

void Solver::restore(std::size_t iterations) {
  first_->iterations = iterations;
  first_->method.restore_counters();
  first_->aim_for(first_->tolerance());
}

}  // namespace siadmm::solver::adaptive
