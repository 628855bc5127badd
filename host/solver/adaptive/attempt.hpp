#pragma once

#include "solver/adaptive/method.hpp"
#include "solver/stopping.hpp"

namespace siadmm::solver::adaptive {

using problem::check::Point, problem::check::Violation;

/// The adaptive method on one standard form of a problem. It ends when the method is content and the last
/// check agrees, when more iterations have stopped helping, or on a certificate.
class Attempt final : private StoppingRule {
 public:
  Attempt(const problem::Model& model, const problem::Layout& layout, double first_rho, double tol,
          std::size_t first_iteration);

  /// Returns false if the heartbeat interrupts it.
  bool proceed(const Heartbeat& heartbeat);
  /// Judges the point again, under this tolerance. It is also how a restored point is judged.
  void aim_for(double tol);
  double tolerance() const { return tol_; }

  /// Whether the method is content and the last check agrees.
  bool is_accepted() const { return accepted_.has_value(); }
  Point point() const;
  /// As the last check passed it, without its rounding dust. Until then, the same as point().
  Point checked_point() const { return accepted_.value_or(point()); }
  /// What the last check says of the point, even if the method is not content.
  std::optional<Violation> find_violation();
  std::optional<bool> find_uniqueness();

  StandardForm form;
  std::unique_ptr<kernels::Backend> host;
  AdaptiveMethod method;
  Driver driver;

 private:
  void collect(const Position& position) override;
  bool is_met(const Position& position) const override;
  bool method_is_content() const;
  std::optional<Violation> check(Point& own);
  std::optional<bool> method_finds_unique();

  double tol_;
  std::size_t last_iteration_;
  std::optional<Point> accepted_;
  std::optional<std::size_t> searched_at_;  // the iteration at which `unique_` was found
  std::optional<bool> unique_;
};

}  // namespace siadmm::solver::adaptive
