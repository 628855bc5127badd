// A batch by stochastic ADMM: each fit has a slot on the back end, and they go through in waves.
#include <deque>

#include "fit/admm_steps.hpp"
#include "fit/batch.hpp"
#include "kernels/math/stream.hpp"
#include "parallel.hpp"
#include "problem/dense.hpp"
#include "solver/admm.hpp"
#include "solver/stopping.hpp"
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

/// From where the features' second moments start and end, by a few Lanczos steps.
double choose_rho(const Design& design) {
  constexpr Index kMostSteps = 30;
  const Index steps = std::min(design.size(), kMostSteps);
  Dense basis(design.size(), steps);
  Dense images(design.size(), steps);
  Vector next(design.size());
  kernels::draw_normals(0, 0, 0, design.size(), next.data());
  Index found = 0;
  for (; found < steps && next.norm() > 1e-8; ++found) {
    basis.col(found) = next.normalized();
    next = design.features.transpose() * design.weights.cwiseProduct(design.features * basis.col(found));
    images.col(found) = next;
    for (int pass = 0; pass < 2; ++pass)
      next -= basis.leftCols(found + 1) * (basis.leftCols(found + 1).transpose() * next);
  }
  const problem::Spectrum spectrum =
      Operator::dense(problem::cross_product(basis.leftCols(found), images.leftCols(found))).spectrum();
  return problem::balanced_rho(design.size() >= design.count() ? 0 : spectrum.min, spectrum.max,
                               consensus(1).x);
}

/// Met when every fit of a wave is certified by its duality gap.
class WaveGapRule final : public solver::StoppingRule {
 public:
  WaveGapRule(const Context& context, std::span<PendingFit> fits, Index slots)
      : context_(context), fits_(fits), y_(Dense::Zero(context.whole.design().size(), slots)) {}

  void queue(const solver::Snapshot& now) override { backend->read(now.y, y_.data()); }
  void collect(const solver::Position& at) override {
    inspect(at.iterations, effort, at.iterations % kIterationsACertificate == 0);
  }
  bool is_met(const solver::Position& /*position*/) const override { return done() == std::ssize(fits_); }

  /// With `due` every fit is certified. With no effort to match, none is polished.
  void inspect(std::uint64_t outer, double own_effort, bool due) {
    const int threads = threads_for(4 * context_.whole.design().cost() * static_cast<double>(fits_.size()),
                                    context_.machine.placement.threads);
    in_parallel(0, std::ssize(fits_), threads, [&](Index m) {
      fits_[m].look_at(y_.col(m), outer, context_.tracker.go_on() ? own_effort : 0, due,
                       context_.options.tol);
    });
  }

  Index done() const {
    return std::ranges::count_if(
        fits_, [&](const PendingFit& fit) { return fit.best().meets(context_.options.tol); });
  }

  kernels::Backend* backend = nullptr;
  double effort = 0;

 private:
  const Context& context_;
  std::span<PendingFit> fits_;
  Dense y_;
};

/// The table and ADMM's arrays on the back end.
struct Slots {
  Slots(const Context& context, const kernels::Batch& batch)
      : design(context.whole.design()),
        x_is_y(consensus(design.size())),
        workspace(context.machine.open(batch), batch, design.size()) {
    const double rho = choose_rho(design);
    auto x_step =
        std::make_unique<solver::TableStep>(workspace, design.features, design.target, design.intercept, rho);
    auto y_step = std::make_unique<SlotPenaltyStep>(workspace, design, rho);
    loss = x_step.get();
    penalty = y_step.get();
    const Operator none = Operator::identity(design.size(), 0);
    admm.emplace(workspace, solver::Constraint{workspace, x_is_y},
                 solver::AdmmParameters{.rho = rho, .p = none, .q = none, .y_is_prox = true},
                 std::move(x_step), std::move(y_step));
  }

  const Design& design;
  problem::Constraint x_is_y;
  solver::Workspace workspace;
  solver::TableStep* loss;
  SlotPenaltyStep* penalty;
  std::optional<solver::Admm> admm;
};

class AdmmSolver final : public BatchSolver {
 public:
  AdmmSolver(const Context& context, std::uint64_t most_fits) : context_(context) {
    // A wave lasts as long as its slowest fit, so it is no wider than it takes to fill the machine.
    const double to_fill = context.machine.provider->runs_callbacks ? 50 : 4096;
    const Design& design = context.whole.design();
    const double bytes = sizeof(double) * static_cast<double>(8 * design.count() + 24 * design.size());
    const double room = std::min(1e9, context.machine.hardware.free_bytes / 2) / bytes;
    width_ = static_cast<Index>(std::max(1.0, std::min({to_fill, room, static_cast<double>(most_fits)})));
  }

  void solve(const Batch& batch) override {
    const std::size_t alphas = batch.alphas.size();
    const std::size_t of_whole = batch.with_whole ? alphas : 0;
    for (std::size_t first = 0, end = 0; first < batch.samples * alphas; first = end) {
      if (first >= of_whole && context_.tracker.is_interrupted()) return;
      end = std::min(first + width_, first < of_whole ? of_whole : batch.samples * alphas);
      std::deque<Sample> samples;
      std::vector<PendingFit> fits;
      for (std::size_t m = first; m < end; ++m) {
        if (m >= of_whole && (m == first || m % alphas == 0))
          samples.emplace_back(context_.whole.design(), batch.weights(m / alphas));
        fits.emplace_back(m < of_whole ? context_.whole : samples.back(), batch.alphas[m % alphas]);
      }
      run_wave(fits);
      for (std::size_t m = first; m < end; ++m)
        batch.deliver(m / alphas, m % alphas, fits[m - first].sample(), fits[m - first].best());
    }
  }

 private:
  void run_wave(std::span<PendingFit> fits) {
    WaveGapRule gap(context_, fits, width_);
    gap.inspect(0, 0, true);
    const Design& design = context_.whole.design();
    if (gap.is_met({}) || design.size() == 0 || context_.tracker.is_interrupted()) return;
    const Settings& settings = context_.options.machine;
    if (!slots_) {
      slots_.emplace(context_, kernels::Batch{.seed = settings.seed,
                                              .replications = width_,
                                              .study_replications = width_,
                                              .single_precision = settings.precision == Precision::f32});
    }
    slots_->loss->weigh(for_each_slot(design.count(), width_, fits,
                                      [](const PendingFit& fit) { return fit.sample().weights(); }));
    slots_->penalty->load(fits);
    for (const kernels::Array array : slots_->admm->state()) slots_->workspace.assign(array, {});
    const Index steps = slots_->loss->steps();
    gap.backend = &slots_->workspace.backend();
    gap.effort = static_cast<double>(kIterationsALook * 4 * design.size() * (steps + design.count()));

    solver::BudgetRule budget(context_.options.outer);
    solver::Driver driver{.backend = *gap.backend, .algorithm = *slots_->admm, .rules = {&budget, &gap}};
    const auto next = [&](const solver::Position& at) {
      return plan::Iteration{.steps = {steps, 0}, .watched = (at.iterations + 1) % kIterationsALook == 0};
    };
    driver.run(next,
               [&](Index /*steps*/) { return context_.tracker.go_on(static_cast<double>(gap.done())); });
    gap.queue(slots_->admm->snapshot());
    gap.inspect(driver.position.iterations, 0, true);
  }

  Context context_;
  Index width_;
  std::optional<Slots> slots_;
};

}  // namespace

std::unique_ptr<BatchSolver> make_admm_solver(const Context& context, std::uint64_t most_fits) {
  return std::make_unique<AdmmSolver>(context, most_fits);
}

}  // namespace siadmm::fitting
