#pragma once

#include "solver/subproblem.hpp"

namespace siadmm::solver {

/// The inner loop on a table that remembers each row's last slope, and their mean gradient, from one outer
/// iteration to the next. H must be a multiple of I. The mean gradient is float64, and the loop only finds a
/// move from the current point, so float32 steps lose little.
class SagaStep final : public Subproblem {
 public:
  /// No loop will have more than `steps`.
  SagaStep(Workspace& workspace, const problem::Loss& loss, const plan::BlockPlan& block, Side side,
           Index steps)
      : workspace_(workspace),
        curvature_(workspace.upload(with_ridge(block.h, loss))),
        offsets_(workspace.upload(loss.sampled_rows().offsets)),
        to_intercept_(offsets_.empty()
                          ? Array()
                          : workspace.upload(problem::Vector::Unit(loss.dimension, loss.dimension - 1))),
        shift_(workspace.iterate(1)),
        mean_gradient_(workspace.iterate(loss.dimension)),
        next_mean_gradient_(workspace.iterate(loss.dimension)),
        slopes_(workspace.iterate(std::ssize(loss.sampled_rows().table.rows))),
        steps_{.length = block.row_step,
               .curvature = with_ridge(block.h, loss).spectrum().max,
               .iterate = workspace.difference(loss.dimension),
               .pull = workspace.target(loss.dimension),
               .slopes = may_be_abandoned(loss, side, steps) ? workspace.iterate(slopes_.rows) : slopes_},
        loop_(workspace.backend(), kernels::SagaLoop{table_of(loss), side, steps_}) {}

  bool solve(Array current, Array target, Array out, Draws draws, const Heartbeat& heartbeat) override {
    workspace_.assign(steps_.pull, {target, {-1, curvature_, current}, {-1, mean_gradient_}});
    workspace_.assign(steps_.iterate, {current});
    shift_intercept(steps_.iterate, 1);
    if (has_own_slopes()) workspace_.assign(steps_.slopes, {slopes_});
    const Heartbeat to_the_end = [](Index /*steps*/) { return true; };
    if (!loop_.run({1, draws.steps, draws.first_sample}, has_own_slopes() ? heartbeat : to_the_end))
      return false;
    complete_move(steps_.iterate);
    workspace_.assign(next_mean_gradient_, {mean_gradient_, steps_.pull});
    workspace_.assign(out, {current, steps_.iterate});
    return true;
  }

  void commit() override {
    std::swap(mean_gradient_, next_mean_gradient_);
    if (has_own_slopes()) workspace_.assign(slopes_, {steps_.slopes});
  }

  void complete_move(Array move) override { shift_intercept(move, -1); }

  std::vector<Array> state() const override { return {mean_gradient_, slopes_}; }

 private:
  static std::shared_ptr<const kernels::SagaTable> table_of(const problem::Loss& loss) {
    return {std::get<problem::TableRows>(loss.source).sampled, &loss.sampled_rows().table};
  }

  // Such a loop works on a copy of the slopes. A short one would take less time than the copying, so it is
  // never abandoned instead. That is safe only for x, whose step is the last of an iteration.
  bool may_be_abandoned(const problem::Loss& loss, Side side, Index steps) const {
    constexpr double kEntriesInAMoment = 1e7;
    const kernels::SagaTable& table = loss.sampled_rows().table;
    const auto rows = static_cast<double>(table.rows.size());
    const double entries = static_cast<double>(steps) * (1 + static_cast<double>(table.values.size()) / rows);
    return side == Side::y || (entries > rows && entries * static_cast<double>(workspace_.batch().members()) >
                                                     kEntriesInAMoment);
  }

  bool has_own_slopes() const { return steps_.slopes.data != slopes_.data; }

  // To the intercept of the centred table, or back. Nothing else changes with it, since only the loss sees
  // it.
  void shift_intercept(Array v, double sign) {
    if (offsets_.empty()) return;
    workspace_.assign(shift_, {});
    workspace_.backend().add_dot(shift_, sign, v, offsets_);
    workspace_.combine(v, {{1, v}, {1, shift_, to_intercept_}});
  }

  Workspace& workspace_;
  Map curvature_;  // H and the ridge
  Array offsets_;
  Array to_intercept_;
  Array shift_;
  Array mean_gradient_;
  Array next_mean_gradient_;
  Array slopes_;
  kernels::SagaSteps steps_;
  SlicedLoop loop_;
};

}  // namespace siadmm::solver
