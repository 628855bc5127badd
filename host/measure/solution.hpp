#pragma once

#include <map>
#include <span>

#include "problem/model.hpp"
#include "solver/monitor.hpp"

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
/// A table is solved `by_rows` with coordinate descent where that suits it, and with SI-ADMM's own steps
/// where factors would take too long.
enum class Search : std::uint8_t { by_admm, by_active_set, by_rows };

/// Computed to about 1e-13 of its size for quadratic losses, and to 1e-10 for the others. For a custom loss
/// it is as the problem states it.
Solution find_solution(const Model& model, Search search = Search::by_admm);

/// Finds each model's solution when it is first asked for. The models must outlive it.
class Solutions {
 public:
  explicit Solutions(Search search = Search::by_admm) : search_(search) {}

  const Solution& of(const Model& model);
  /// Finds those of some variants of one model, side by side or along a path. Returns false if the monitor,
  /// which is called on this thread, interrupts it.
  bool find_all(std::span<const Model> variants, int threads, const solver::Monitor& monitor = {});

 private:
  Search search_;
  // A solution that was found along a path rounds otherwise, so the models for rows have their own.
  std::map<std::tuple<const problem::Statement*, const problem::Penalty*, bool>, Solution> found_;
};

/// The places of these variants, from the heaviest penalty down.
std::vector<std::size_t> in_order_of_path(std::span<const Model> variants);

}  // namespace siadmm::measure
