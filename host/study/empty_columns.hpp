#pragma once

#include "siadmm/problem.hpp"
#include "siadmm/result.hpp"

namespace siadmm::study {

/// Leaves the empty columns out of a very wide table, where their coefficients can only be 0, and puts those
/// zeros back into each result. Every outer iteration would otherwise pass over them.
class EmptyColumns {
 public:
  /// `weights` are those that will take the place of the penalty's own. The problem must outlive it.
  EmptyColumns(const Problem& problem, const Settings& settings, const std::vector<double>& weights = {});

  const Problem& problem() const { return narrow_ ? *narrow_ : given_; }
  std::size_t count() const { return narrow_ ? width_ - kept_.size() : 0; }
  void restore(Result& result) const;

 private:
  Matrix narrowed(const Matrix& features) const;
  /// Appends a vector with the zeros put back. What it has beyond the features, an intercept, stays last.
  void spread(std::span<const double> narrow, std::vector<double>& wide) const;

  const Problem& given_;
  std::optional<Problem> narrow_;
  std::size_t width_ = 0;
  std::vector<std::size_t> kept_;
};

}  // namespace siadmm::study
