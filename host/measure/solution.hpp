#pragma once

#include <map>
#include <span>

#include "problem/model.hpp"

namespace siadmm::measure {

using problem::Dense;
using problem::Index;
using problem::Model;
using problem::Vector;

/// A KKT point, in the model's units. What cannot be known is empty, or NaN.
struct Solution {
  Vector x = {};
  Vector y = {};
  Vector lambda = {};
  double objective = NAN;
  std::optional<bool> unique = {};
};

/// For a LASSO whose covariance has a tridiagonal inverse, an active-set method is some twenty times faster
/// than ADMM. The two differ by rounding, and the errors of single steps keep the bits that ADMM gives them.
enum class Search : std::uint8_t { by_admm, by_active_set };

/// Computed to about 1e-13 of its size for quadratic losses, and to 1e-10 for the others. For a custom loss
/// it is as the problem states it.
Solution find_solution(const Model& model, Search search = Search::by_admm);

/// Finds each model's solution when it is first asked for. The models must outlive it.
class Solutions {
 public:
  explicit Solutions(Search search = Search::by_admm) : search_(search) {}

  const Solution& of(const Model& model);
  /// Finds those of some variants of one model side by side.
  void find_all(std::span<const Model> variants, int threads);

 private:
  Search search_;
  std::map<std::pair<const problem::Statement*, const problem::Penalty*>, Solution> found_;
};

}  // namespace siadmm::measure
