#include "measure/sampled/objective.hpp"

#include "measure/table_meter.hpp"

namespace siadmm::measure {

using kernels::Side;

SampledObjective::SampledObjective(solver::RangeSolver& solver, const Solution* solution)
    : solver_(solver), solution_(solution != nullptr && solution->sampled ? solution : nullptr) {
  for (const Side side : {Side::x, Side::y}) {
    const problem::Loss* loss = plan::loss_of(solver.job.model(), side);
    if (loss != nullptr && loss->formula() != nullptr) add_block(*loss->formula(), side);
  }
}

void SampledObjective::add_block(const formula::Loss& loss, Side side) {
  formula::Graph g = loss.graph();
  const formula::Id point = g.input(loss.dimension());
  formula::Id cost = loss.at(g, point).cost;
  if (solution_ != nullptr) {
    const formula::Id best = g.constant(problem::to_std(side == Side::x ? solution_->x : solution_->y));
    const formula::Loss::Sample there = loss.at(g, best);
    cost = g.subtract(g.subtract(cost, there.cost),
                      g.apply(formula::Op::dot, there.gradient, g.subtract(point, best)));
  }
  solver::Workspace& workspace = solver_.workspace;
  Block& block =
      blocks_.emplace_back(Block{side, (std::uint64_t{1} << 63) / std::max(1, loss.size().counters),
                                 workspace.iterate(loss.dimension()), workspace.iterate(1), nullptr});
  block.loop = std::make_unique<solver::SlicedLoop>(
      workspace.backend(),
      kernels::TapeLoop{compile(std::move(g), {.sums = {{cost}}}), side, {block.point}, {block.sum}, true});
  if (solution_ == nullptr) return;
  const Vector& gradient = solution_->sampled->gradients[static_cast<int>(side)];
  block.slope = workspace.upload(gradient);
  block.height = solution_->sampled->costs[static_cast<int>(side)] -
                 gradient.dot(side == Side::x ? solution_->x : solution_->y);
}

std::vector<std::array<double, 2>> SampledObjective::sample_costs() {
  const plan::Plan& plan = solver_.job.plan;
  const std::size_t done = solver_.driver.position.iterations;
  const auto drawn = static_cast<Index>(plan.method->spent_after(plan, done).samples);
  const Index samples =
      done == plan.iterations.size() || solution_ == nullptr ? 2048 + drawn / 32 : 64 + drawn / 512;

  solver::Workspace& workspace = solver_.workspace;
  std::vector<std::array<double, 2>> costs(workspace.batch().members());
  for (Block& block : blocks_) {
    workspace.assign(block.sum, {});
    block.loop->run({1, samples, block.first_sample}, [](Index /*steps*/) { return true; });
    workspace.assign(block.sum, {{1 / static_cast<double>(samples), block.sum}});
    if (!block.slope.empty()) workspace.backend().add_dot(block.sum, 1, block.point, block.slope);
    const std::vector<double> means = workspace.read(block.sum);
    for (std::size_t member = 0; member < costs.size(); ++member)
      costs[member][static_cast<int>(block.side)] = means[member] + block.height;
  }
  return costs;
}

std::vector<double> SampledObjective::costs_at(kernels::Array x, kernels::Array y) {
  for (const Block& block : blocks_) solver_.workspace.assign(block.point, {block.side == Side::x ? x : y});
  std::vector<double> totals;
  for (const auto& [of_x, of_y] : sample_costs()) totals.push_back(of_x + of_y);
  return totals;
}

std::vector<double> SampledObjective::of(const solver::Snapshot& now) {
  const plan::Plan& plan = solver_.job.plan;
  Dense x = solver_.workspace.read_columns(now.x_estimate);
  Dense y = solver_.workspace.read_columns(now.y_estimate);
  for (Index member = 0; member < x.cols(); ++member) {
    const auto [own_x, own_y] =
        feasible_point(plan.model(), plan.measures.objective_at, x.col(member), y.col(member));
    x.col(member) = own_x;
    y.col(member) = own_y;
  }
  for (const Block& block : blocks_)
    solver_.workspace.backend().write(block.point, (block.side == Side::x ? x : y).data());
  const std::vector<std::array<double, 2>> costs = sample_costs();
  std::vector<double> objectives(x.cols());
  for (Index member = 0; member < x.cols(); ++member)
    objectives[member] = plan.model().objective(x.col(member), y.col(member), costs[member]);
  return objectives;
}

}  // namespace siadmm::measure
