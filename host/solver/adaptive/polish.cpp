#include "solver/adaptive/polish.hpp"

namespace siadmm::solver::adaptive {
namespace {

/// About where a rising slope crosses zero in [0, 1]. At a large rho it rises in steep stairs, so secants
/// alternate with halving.
double zero_of(const std::function<double(double)>& slope) {
  constexpr int kMostTries = 100;
  std::array<double, 2> ends{0, 1};
  std::array<double, 2> slopes{slope(0), slope(1)};
  const double flat = -0.01 * slopes[0];
  if (!(flat > 0)) return 0;
  if (slopes[1] <= flat) return 1;
  for (int tries = 0; tries < kMostTries; ++tries) {
    const double share = tries % 2 == 0 ? slopes[0] / (slopes[0] - slopes[1]) : 0.5;
    const double length = ends[0] + share * (ends[1] - ends[0]);
    const double here = slope(length);
    if (std::abs(here) <= flat) return length;
    ends[here > 0 ? 1 : 0] = length;
    slopes[here > 0 ? 1 : 0] = here;
  }
  return ends[1];
}

}  // namespace

// Everything is kept as a change from the start, since rho would magnify the rounding of C z.
std::optional<Polished> Polish::operator()(const Iterate& start, int most_steps,
                                           const GoesOn& goes_on) const {
  constexpr double kTinySigma = 1e-10;
  constexpr double kLastStepOfAGroup = 1e-3;
  const double size = meter.size_of(start.z);
  const Vector base = Vector(form.rows * start.z) - form.offset;
  Vector gradient = form.smooth_gradient(start.z);
  Vector moved = Vector::Zero(form.size());
  Vector change = Vector::Zero(form.row_count());
  Vector w = start.w;
  Vector v = start.u + stiffness_of(form, w, rho).times(form, base - w);
  double left_before = HUGE_VAL;
  int refinements = 0;

  for (int step = 1; step <= most_steps; ++step) {
    if (step > 1 && !goes_on()) return {};
    const Face face = face_of(form, w);
    system.factor(stiffness_of(form, w, rho), sigma, sigma < kTinySigma || form.layout.refines_solves());
    const Vector direction = system.solve(-gradient - Vector(form.rows.transpose() * v));
    const Vector of_rows = form.rows * direction;
    const Vector of_gradient = Vector(form.hessian * direction) + sigma * direction +
                               Vector(form.rows.transpose() * Vector(form.l2.cwiseProduct(of_rows)));
    const auto go = [&](double length) {
      resolve(form, base, change + length * of_rows, start.u, rho, w, v);
    };

    go(1);
    const bool stays = face_of(form, w) == face;
    const bool is_last =
        stays &&
        (form.groups.empty() || largest(direction) <= kLastStepOfAGroup * largest(moved) + kRounding * size);
    double length = 1;
    if (!is_last) {
      const double slope = gradient.dot(direction);
      const double curvature = of_gradient.dot(direction);
      length = zero_of([&](double tried) {
        go(tried);
        return slope + tried * curvature + v.dot(of_rows);
      });
      go(length);
    }
    moved += length * direction;
    change += length * of_rows;
    gradient += length * of_gradient;
    // More steps on the same active set are iterative refinement.
    const double left = meter.dual(gradient, v, size);
    const bool is_refining = form.layout.refines_solves() &&
                             left < std::exchange(left_before, is_last ? left : HUGE_VAL) / 2 &&
                             step < most_steps;
    if ((is_last && !is_refining) || (length == 0 && step > 1) || left <= kRounding)
      return Polished{{start.z + moved, std::move(w), std::move(v)}, step - refinements, true};
    refinements += is_last ? 1 : 0;
  }
  return Polished{{start.z + moved, start.w, start.u}, most_steps, false};
}

}  // namespace siadmm::solver::adaptive
