#include "fit/batch.hpp"

#include <algorithm>

#include "fit/parallel.hpp"
#include "solver/admm.hpp"
#include "solver/table_step.hpp"

namespace siadmm::fitting {
namespace {

using problem::Operator;

// Looking at the signs is cheap, but a certificate costs a pass over the table.
constexpr std::uint64_t kIterationsALook = 3;
constexpr std::uint64_t kIterationsACertificate = 12;

problem::Constraint consensus(Index size) {
  return {problem::Coupling(Operator::identity(size)), problem::Coupling(Operator::identity(size, -1)),
          Vector::Zero(size)};
}

double choose_rho(const Design& design) {
  if (design.size() == 0) return 1;
  const problem::Spectrum spectrum = design.spectrum();
  return problem::balanced_rho(spectrum.min, spectrum.max, consensus(1).x);
}

std::unique_ptr<solver::TableStep> make_table_step(solver::Workspace& workspace,
                                                   const std::vector<PendingFit*>& members, double rho) {
  const Sample& first = members[0]->sample();
  const Design& design = first.design();
  const bool alike =
      std::ranges::all_of(members, [&](const PendingFit* m) { return &m->sample() == &first; });
  Dense weights(design.count(), alike ? 1 : members.size());
  for (Index m = 0; m < weights.cols(); ++m) weights.col(m) = members[m]->sample().weights();
  std::optional<problem::Quadratic> quadratic;
  if (alike && first.gram()) quadratic = {Operator::dense(*first.gram()), first.pull_at_zero()};
  return std::make_unique<solver::TableStep>(
      workspace,
      solver::WeightedRows{design.rows, weights, design.intercept, quadratic ? &*quadratic : nullptr},
      Operator::identity(design.size(), rho), rho, rho, kernels::Side::x);
}

std::unique_ptr<solver::ProxStep> make_prox_step(solver::Workspace& workspace,
                                                 const std::vector<PendingFit*>& members, double rho) {
  const Index size = members[0]->point().size();
  Dense l1(size, members.size());
  Dense l2(size, members.size());
  for (Index m = 0; m < l1.cols(); ++m) {
    const PenaltyWeights weights = members[m]->sample().penalty(members[m]->alpha());
    l1.col(m) = weights.l1;
    l2.col(m) = weights.l2;
  }
  const kernels::Penalty penalty{kernels::PenaltyKind::elastic_net, workspace.upload(l1),
                                 workspace.upload(l2)};
  return std::make_unique<solver::ProxStep>(workspace, penalty, Operator::identity(size, rho));
}

}  // namespace

/// Stops a round when a good share of its fits are certified by their duality gaps, so that the next need not
/// carry them. It holds those that are still at work, with a column each of x, y and lambda.
class FitBatch::GapRule final : public solver::StoppingRule {
 public:
  GapRule(const FitBatch& batch, std::span<PendingFit> fits, const solver::Monitor& monitor)
      : batch_(batch), all_(fits), monitor_(monitor) {
    for (PendingFit& fit : fits) members.push_back(&fit);
    state.fill(Dense::Zero(batch.design_.size(), std::ssize(fits)));
  }

  void queue(const solver::Snapshot& now) override { backend->read(now.y, state[1].data()); }
  void collect(const solver::Position& at) override {
    inspect(at.iterations, effort, at.iterations % kIterationsACertificate == 0);
  }
  bool is_met(const solver::Position& /*position*/) const override {
    return interrupted ||
           3 * std::ranges::count_if(members, [&](const PendingFit* fit) { return is_done(*fit); }) >=
               std::ssize(members);
  }

  /// With `due` every member is certified. With no effort to match, none is polished.
  void inspect(std::uint64_t outer, double own_effort, bool due) {
    const int threads = batch_.machine_.placement.threads;
    const Index between_polls = Index{32} * threads;
    for (Index first = 0; first < std::ssize(members) && !interrupted; first += between_polls) {
      in_parallel(first, std::min(std::ssize(members), first + between_polls), threads, [&](Index m) {
        members[m]->look_at(state[1].col(m), outer, own_effort, due, batch_.options_.tol);
      });
      go_on();
    }
  }

  bool go_on() {
    const auto done = std::ranges::count_if(all_, [&](const PendingFit& fit) { return is_done(fit); });
    interrupted = interrupted || !monitor_(static_cast<double>(done) / static_cast<double>(all_.size()));
    return !interrupted;
  }

  /// Returns whether any are left.
  bool drop_finished() {
    std::vector<Index> kept;
    for (Index m = 0; m < std::ssize(members); ++m) {
      if (!is_done(*members[m])) kept.push_back(m);
    }
    for (Dense& columns : state) columns = columns(Eigen::all, kept).eval();
    std::erase_if(members, [&](const PendingFit* fit) { return is_done(*fit); });
    return !members.empty();
  }

  std::vector<PendingFit*> members;
  std::array<Dense, 3> state;
  solver::Position position;
  bool interrupted = false;
  kernels::Backend* backend = nullptr;  // these two are the round's
  double effort = 0;

 private:
  bool is_done(const PendingFit& fit) const { return fit.meets(batch_.options_.tol); }

  const FitBatch& batch_;
  std::span<PendingFit> all_;
  const solver::Monitor& monitor_;
};

FitBatch::FitBatch(const Design& design, const FitOptions& options)
    : design_(design),
      options_(options),
      machine_(solver::choose_machine(options.machine)),
      rho_(choose_rho(design)) {}

std::size_t FitBatch::capacity() const {
  const double bytes = sizeof(double) * static_cast<double>(6 * design_.count() + 16 * design_.size());
  return static_cast<std::size_t>(std::max(1.0, std::min(1e9, machine_.hardware.free_bytes / 2) / bytes));
}

bool FitBatch::solve(std::span<PendingFit> members, const solver::Monitor& monitor) const {
  GapRule gap(*this, members, monitor);
  gap.inspect(0, 0, true);
  while (!gap.interrupted && gap.drop_finished() && gap.position.iterations < options_.outer) run_round(gap);
  gap.inspect(gap.position.iterations, 0, true);
  return !gap.interrupted;
}

void FitBatch::run_round(GapRule& gap) const {
  const Index count = std::ssize(gap.members);
  const kernels::Batch batch{.seed = options_.machine.seed,
                             .replications = count,
                             .study_replications = count,
                             .single_precision = options_.machine.precision == Precision::f32};
  solver::Workspace workspace(machine_.open(batch), batch, design_.size());
  auto x_step = make_table_step(workspace, gap.members, rho_);
  const Index steps = x_step->steps();
  const Operator none = Operator::identity(design_.size(), 0);
  const problem::Constraint x_is_y = consensus(design_.size());
  solver::Admm admm(workspace, {workspace, x_is_y}, {.rho = rho_, .p = none, .q = none, .y_is_prox = true},
                    std::move(x_step), make_prox_step(workspace, gap.members, rho_));
  gap.backend = &workspace.backend();
  gap.effort = static_cast<double>(kIterationsALook * 4 * design_.size() * (steps + design_.count()));
  for (std::size_t k = 0; k < gap.state.size(); ++k) gap.backend->write(admm.state()[k], gap.state[k].data());

  solver::BudgetRule budget(options_.outer);
  solver::Driver driver{
      .backend = *gap.backend, .algorithm = admm, .rules = {&budget, &gap}, .position = gap.position};
  const auto next = [&](const solver::Position& at) {
    return solver::Iteration{.steps = {steps, 0}, .watched = (at.iterations + 1) % kIterationsALook == 0};
  };
  driver.run(next, [&](Index /*steps*/) { return gap.go_on(); });
  gap.position = driver.position;
  for (std::size_t k = 0; k < gap.state.size(); ++k) gap.backend->read(admm.state()[k], gap.state[k].data());
}

}  // namespace siadmm::fitting
