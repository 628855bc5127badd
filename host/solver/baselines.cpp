#include "solver/baselines.hpp"

#include "solver/row_step.hpp"

namespace siadmm::solver {
namespace {

/// A loop that works on copies, which become the state when an iteration is finished.
class SingleLoop : public Algorithm {
 public:
  bool advance(const Iteration& iteration, std::array<std::uint64_t, 2> drawn,
               const Heartbeat& heartbeat) final {
    copy(kept_, working_);
    if (!loop_->run({static_cast<Index>(drawn[0]) + 1, iteration.steps[0], drawn[0]}, heartbeat))
      return false;
    copy(working_, kept_);
    return true;
  }

  std::vector<Array> state() final { return kept_; }

 protected:
  SingleLoop(Workspace& workspace, Index rows, int arrays) : workspace_(workspace) {
    for (int k = 0; k < arrays; ++k) {
      kept_.push_back(workspace.iterate(rows));
      working_.push_back(workspace.iterate(rows));
    }
  }

  Workspace& workspace_;
  std::vector<Array> kept_;
  std::vector<Array> working_;  // free between iterations, so the iterates are formed here
  std::optional<SlicedLoop> loop_;

 private:
  void copy(const std::vector<Array>& from, const std::vector<Array>& to) {
    for (std::size_t k = 0; k < from.size(); ++k) workspace_.assign(to[k], {from[k]});
  }
};

class Sadm final : public SingleLoop {
 public:
  Sadm(Workspace& workspace, const kernels::SadmRule& rule, std::span<const problem::Model> variants,
       const kernels::Penalty& penalty)
      : SingleLoop(workspace, variants[0].x_size(), kArrays),
        rule_(rule),
        penalty_(penalty),
        prox_step_(workspace.upload(problem::Vector::Constant(1, 1 / rule_.rho))) {
    const problem::Statement& stated = variants[0].stated();
    const problem::GaussianFeatures* features = variants[0].f().gaussian();
    const problem::Vector truth =
        features != nullptr ? features->truth : problem::Vector::Zero(stated.f.dimension);
    truth_ = workspace.upload(truth);
    workspace.assign(kept_[kOffset], {{-1, truth_}});
    workspace.assign(kept_[kMean], {{-1, truth_}});
    std::vector<double> thresholds;
    for (const problem::Model& variant : variants) thresholds.push_back(variant.penalty()->l1[0] / rule_.rho);
    const double ridge =
        stated.f.has_ridge() ? stated.f.ridge[0] : 0;  // a baseline's problem is never scaled
    problem::Vector linear = ridge * truth;
    if (stated.has_linear_term()) linear += stated.linear;
    if (features == nullptr) {
      const kernels::SadmRowSteps steps{
          rule_,
          ridge,
          workspace.upload(linear),
          workspace.upload(problem::Dense::Map(thresholds.data(), 1, std::ssize(thresholds))),
          {working_[kOffset], working_[kDual], working_[kPreviousDual], working_[kMean]}};
      loop_.emplace(workspace.backend(), kernels::RowLoop{to_row_table(stated.f), Side::x, steps});
      return;
    }
    if (ridge == 0 && !stated.has_linear_term()) linear = problem::Vector();
    loop_.emplace(workspace.backend(),
                  kernels::SadmLoop{to_source(*features), problem::to_std(truth), thresholds, rule_,
                                    working_[kOffset], working_[kDual], working_[kPreviousDual],
                                    working_[kMean], problem::to_std(linear), ridge});
  }

  void start_from(Array x, Array /*y*/) override {
    for (const Slot slot : {kOffset, kMean}) workspace_.assign(kept_[slot], {x, {-1, truth_}});
  }

  Snapshot snapshot() override {
    const Array x = working_[kOffset];
    const Array y = working_[kPreviousDual];
    workspace_.assign(x, {kept_[kOffset], truth_});
    workspace_.assign(y, {x, {-1, kept_[kPreviousDual]}});
    workspace_.backend().prox(y, penalty_, prox_step_);
    workspace_.assign(working_[kDual], {{rule_.rho, kept_[kDual]}});
    if (rule_.averaging == kernels::Averaging::none) return {x, y, working_[kDual], x, y};
    workspace_.assign(working_[kMean], {kept_[kMean], truth_});
    return {x, y, working_[kDual], working_[kMean], y};
  }

 private:
  enum Slot { kOffset, kDual, kPreviousDual, kMean, kArrays };

  kernels::SadmRule rule_;
  kernels::Penalty penalty_;
  Array prox_step_;
  Array truth_;  // 0 for a table
};

class Dsa final : public SingleLoop {
 public:
  Dsa(Workspace& workspace, const problem::Model& model, double ball)
      : SingleLoop(workspace, model.x_size(), 2),
        truths_{workspace.upload(model.f().gaussian()->truth),
                workspace.upload(model.g()->gaussian()->truth)} {
    const problem::Vector& x = model.f().gaussian()->truth;
    const problem::Vector& y = model.g()->gaussian()->truth;
    const problem::Coupling& a = model.constraint().x;
    const problem::Operator from_x = (a.gram + problem::Operator::identity(x.size())).inverse();
    for (int k = 0; k < 2; ++k) workspace.assign(kept_[k], {{-1, truths_[k]}});
    loop_.emplace(workspace.backend(),
                  kernels::DsaLoop{
                      .source = to_source(*model.f().gaussian()),
                      .truth_x = problem::to_std(x),
                      .truth_y = problem::to_std(y),
                      .from_x = to_host_matrix(from_x.to_dense()),
                      .from_y = to_host_matrix((from_x * a.matrix.transposed()).to_dense()),
                      .a = to_host_matrix(a.matrix.to_dense()),
                      .squared_radius = std::isinf(ball) ? ball : ball * (x.squaredNorm() + y.squaredNorm()),
                      .rule = {.gain = 1 / model.f().mu},
                      .offset_x = working_[0],
                      .offset_y = working_[1]});
  }

  void start_from(Array x, Array y) override {
    workspace_.assign(kept_[0], {x, {-1, truths_[0]}});
    workspace_.assign(kept_[1], {y, {-1, truths_[1]}});
  }

  Snapshot snapshot() override {
    for (int k = 0; k < 2; ++k) workspace_.assign(working_[k], {kept_[k], truths_[k]});
    return {working_[0], working_[1], {}, working_[0], working_[1]};
  }

 private:
  std::array<Array, 2> truths_;
};

}  // namespace

std::unique_ptr<Algorithm> make_sadm(Workspace& workspace, const kernels::SadmRule& rule,
                                     std::span<const problem::Model> variants,
                                     const kernels::Penalty& penalty) {
  return std::make_unique<Sadm>(workspace, rule, variants, penalty);
}

std::unique_ptr<Algorithm> make_dsa(Workspace& workspace, double ball, const problem::Model& model) {
  return std::make_unique<Dsa>(workspace, model, ball);
}

}  // namespace siadmm::solver
