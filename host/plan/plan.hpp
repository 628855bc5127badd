// Everything that is decided before a sample is drawn. Here a block is one of the problem's two, x or y.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "kernels/backend.hpp"
#include "problem/model.hpp"
#include "siadmm/settings.hpp"

namespace siadmm::plan {

using kernels::Index;
using kernels::Side;

/// One block's subproblem: minimise its term + v'H v / 2 - t'v.
struct BlockPlan {
  problem::Operator proximal;  // P or Q
  problem::Operator h;         // rho M'M + proximal
  problem::Spectrum h_spectrum;
  double c = 0;  // the paper's c, L, M and K, for a block with an inner loop
  double l = 0;
  double m = 0;
  double k = 0;
  kernels::StepRule rule;
};

/// The matrices and constants of the paper's iteration on a problem.
struct Splitting {
  double rho = 1;
  double gamma = 1;
  std::array<BlockPlan, 2> blocks = {};
  std::optional<double> delta = {};  // the contraction rate, where the theory gives one
  double eta = 1;

  const BlockPlan& block(Side side) const { return blocks[static_cast<int>(side)]; }
};

/// The paper's iteration, with stochastic gradient steps on each loss.
struct SiAdmm {
  Steps steps;
  bool reports_bound;
  std::optional<std::array<kernels::MinibatchRule, 2>> minibatches = {};  // by Side; empty for single steps
};

/// The paper's iteration, with each subproblem solved in closed form.
struct ExactAdmm {};

struct Sadm {
  kernels::SadmRule rule;
};

struct Dsa {
  double ball;
};

struct Adaptive {
  static constexpr std::size_t kMostIterations = 10'000;

  double first_rho = 1;
  bool scales = true;
  bool keeps_rounding_dust = false;  // where the last check has shown that zeros belong
};

/// The exact minimiser of the mean loss on the samples, by fit's solver on a working set of columns.
struct SampleAverage {
  Index samples = 0;
  Index first_columns = 0;  // of the working set; all of them if the table is best solved whole
  double tol = 0;           // on the duality gap, relative to the objective

  /// Whether a table of so many columns is small enough to keep.
  bool can_store(Index columns) const;
  /// Whether it is reduced to its Gram matrix as it is drawn.
  bool reduces(Index columns) const;
  /// The most numbers that such a table takes.
  double numbers_held(Index columns) const;
};

/// Code that depends on the method matches on this, so a method that it does not handle fails to compile.
using MethodPlan = std::variant<SiAdmm, ExactAdmm, Sadm, Dsa, Adaptive, SampleAverage>;

/// One outer iteration, or the steps between two measurements of a method that has no outer loop.
struct Iteration {
  std::array<Index, 2> steps{};  // by Side, counting a mini-batch as its samples
  std::uint64_t outer = 0;       // these two count up to its end
  std::uint64_t samples = 0;
  double share = 1;      // of its iterates in the running average, or of its samples in the pool
  bool watched = true;   // whether stopping rules and watchers are shown its end
  Index head_start = 0;  // its inner loops take the lengths that follow this many samples
};

/// Replications first ... first + count - 1.
struct Range {
  std::uint64_t first = 0;
  std::uint64_t count = 0;

  std::uint64_t end() const { return first + count; }
};

/// A setting that was given and makes no difference.
struct UnusedSetting {
  std::string name;
  std::string reason;
};

struct Plan {
  /// They differ only in the weight of their penalty, and so can share every sample. They are scaled if the
  /// paper's iteration is to run on a scaled problem.
  std::vector<problem::Model> variants;
  MethodPlan method;
  /// What the paper's iteration runs on. The other methods report its constants and its G-norm. Only the
  /// adaptive method can lack it.
  std::optional<Splitting> splitting;
  Estimate estimate = Estimate::last;
  std::vector<Iteration> iterations;
  std::optional<double> tolerance;  // if it stops at one
  /// The first x, in the variants' units: a column for all, or one for each replication. Empty for 0.
  problem::Dense start;

  std::uint64_t seed = 0;
  Range replications;
  Precision precision = Precision::f32;
  bool blocked_steps = false;       // whether a back end may take several inner steps at once
  bool measures = false;            // errors, against the exact solution
  const char* host_step = nullptr;  // what a GPU cannot do, if there is such a step

  std::vector<std::string> warnings;
  std::vector<std::string> notes;
  std::string doubt;  // why the problem may have no answer, so that no run of it is `ok`
  std::vector<UnusedSetting> unused;
  std::optional<std::uint64_t> samples_needed;  // if the budget is too short for the iterates to converge
  /// The settings that repeat this plan, for results and checkpoints. Nothing reads them to choose a path.
  Settings record;

  const problem::Model& model() const { return variants.front(); }
  template <class Kind>
  bool is() const {
    return std::holds_alternative<Kind>(method);
  }
};

/// Null for single steps.
inline const kernels::MinibatchRule* minibatch_rule_of(const Plan& plan, Side side) {
  const auto* method = std::get_if<SiAdmm>(&plan.method);
  return method != nullptr && method->minibatches ? &(*method->minibatches)[static_cast<int>(side)] : nullptr;
}

/// The inner steps that a block takes in an iteration.
inline Index steps_taken(const Plan& plan, const Iteration& iteration, Side side) {
  const Index samples = iteration.steps[static_cast<int>(side)];
  const kernels::MinibatchRule* rule = minibatch_rule_of(plan, side);
  return rule == nullptr ? samples : rule->count_in({1 + iteration.head_start, samples, 0});
}

/// Throws if the plan has none.
inline const Splitting& splitting_of(const Plan& plan) {
  if (!plan.splitting) throw std::logic_error("this plan has no splitting");
  return *plan.splitting;
}

inline const problem::Loss* loss_of(const problem::Model& model, Side side) {
  return side == Side::x ? &model.f() : model.g();
}

}  // namespace siadmm::plan
