// Everything that is decided before a sample is drawn.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "kernels/backend.hpp"
#include "problem/model.hpp"
#include "siadmm/settings.hpp"

namespace siadmm::solver {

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

/// One outer iteration, or one stretch of a method that has no outer loop.
struct Iteration {
  std::array<Index, 2> steps{};  // by Side
  std::uint64_t outer = 0;       // these two count up to its end
  std::uint64_t samples = 0;
  double share = 1;     // of its iterates in the running average, or of its samples in the pool
  bool watched = true;  // whether stopping rules and watchers are shown its end
};

struct Plan {
  Settings settings;  // with every choice filled in
  std::array<BlockPlan, 2> blocks;
  std::optional<double> delta;  // the contraction rate, where the theory gives one
  bool stops_at_tolerance = false;
  std::vector<Iteration> iterations;
  std::vector<std::string> warnings;
  std::optional<std::uint64_t> samples_needed;  // if the budget is too short for the iterates to arrive
  const char* host_step = nullptr;              // what a GPU cannot do, if there is such a step

  const BlockPlan& block(Side side) const { return blocks[static_cast<int>(side)]; }
  double rho() const { return *settings.rho; }
  bool adapts() const { return settings.adapt == true; }
  bool pools() const { return settings.estimate == Estimate::pooled; }
  bool is_admm() const { return settings.method == Method::si_admm || settings.method == Method::exact; }
};

inline const problem::Loss* loss_of(const problem::Model& model, Side side) {
  return side == Side::x ? &model.f() : model.g();
}

inline const problem::Coupling& coupling_of(const problem::Constraint& constraint, Side side) {
  return side == Side::x ? constraint.x : constraint.y;
}

/// Checks the settings against the model and lets the preset choose what is left open.
Plan make_plan(const problem::Model& model, const Settings& settings);

/// The paper's M and K for a subproblem with constants c and L, run with steps gain / j.
std::array<double, 2> moment_and_floor(const problem::Loss& loss, double c, double l, double gain);

}  // namespace siadmm::solver
