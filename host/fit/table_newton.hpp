#pragma once

#include "fit/newton_path.hpp"
#include "solver/newton/newton.hpp"

namespace siadmm::fitting {

/// Solves a model that suits_descent() by a NewtonPath, which it may share with the weights that come before
/// and after it. Its last check is a duality gap. What that does not pass, it leaves to the Newton's method
/// that factors matrices, if that is affordable.
class TableNewton final : public solver::DirectSolver {
 public:
  TableNewton(const problem::Model& model, double tol, std::shared_ptr<NewtonPath> path,
              plan::Adaptive of_fallback = {})
      : model_(model), tol_(tol), path_(std::move(path)), of_fallback_(std::move(of_fallback)) {}

  bool proceed(const solver::Monitor& monitor) override;
  std::size_t iterations() const override { return iterations_ + (fallback_ ? fallback_->iterations() : 0); }
  bool is_accepted() const override { return fallback_ ? fallback_->is_accepted() : is_accepted_; }
  solver::Point answer() const override;
  solver::Accuracy accuracy() const override;
  std::optional<solver::Violation> find_violation() override;
  Conclusion conclude(bool wants_solution) override;

 private:
  bool descend(double tol, const solver::Monitor& monitor);
  std::optional<bool> is_unique() const;

  const problem::Model& model_;
  double tol_;
  std::shared_ptr<NewtonPath> path_;
  plan::Adaptive of_fallback_;
  std::unique_ptr<solver::newton::Newton> fallback_;
  Vector x_ = Vector::Zero(model_.x_size());
  double gap_ = HUGE_VAL;
  double residual_ = NAN;
  std::size_t iterations_ = 0;
  bool is_accepted_ = false;
};

/// A TableNewton, which outlying rows do not hold up.
std::unique_ptr<solver::DirectSolver> solver_by_descent(const problem::Model& model, double tol,
                                                        const std::shared_ptr<NewtonPath>& path,
                                                        const plan::Adaptive& of_fallback = {});

}  // namespace siadmm::fitting
