#include "solver/newton/taming.hpp"

#include "siadmm/error.hpp"

namespace siadmm::solver::newton {
namespace {

using problem::Index, problem::OutlyingCell, problem::StatedLoss, problem::Vector;

/// The rows of one table that are set aside, and the responses that are brought nearer.
struct TamedRows {
  explicit TamedRows(const StatedLoss& own) : loss(own) {
    if (loss.function.takes_labels()) absent = loss.outlying_rows;
    if (loss.function.kind == kernels::LossKind::huber) nearer = loss.outlying_responses;
    if (std::ssize(absent) == loss.centre.size()) absent.clear();
  }

  bool empty() const { return absent.empty() && nearer.empty(); }

  double response_for(const OutlyingCell& cell) const {
    const double size = std::max(problem::kOutlyingRatio * cell.usual / 10, 10 * loss.function.threshold);
    return std::copysign(std::min(size, std::abs(cell.value)), cell.value);
  }

  StatedLoss tame() const {
    StatedLoss tamed = loss;
    for (const OutlyingCell& cell : nearer) tamed.centre[static_cast<Index>(cell.row)] = response_for(cell);
    if (absent.empty()) return tamed;
    Vector kept = Vector::Ones(loss.centre.size());
    kept(absent).setZero();
    tamed.matrix = loss.matrix.scaled(kept, Vector::Ones(loss.dimension));
    tamed.weights = loss.weighted(kept);
    std::erase_if(tamed.outlying_rows, [&](Index row) { return kept[row] == 0; });
    return tamed;
  }

  /// Puts back the rows that matter at v, and returns whether there were any.
  bool restore_at(const Vector& v) {
    constexpr double kNoCost = 1e-26;
    if (empty()) return false;
    const Vector margins = loss.matrix * v;
    const auto costs = [&](Index row) {
      return !(loss.weight_of(row) == 0 || loss.function.value(margins[row], loss.centre[row]) <= kNoCost);
    };
    const auto bends = [&](const OutlyingCell& cell) {
      const double residual = response_for(cell) - margins[static_cast<Index>(cell.row)];
      return !(std::copysign(1, cell.value) * residual > 2 * loss.function.threshold);
    };
    return std::erase_if(absent, costs) + std::erase_if(nearer, bends) > 0;
  }

  const StatedLoss& loss;
  std::vector<Index> absent;
  std::vector<OutlyingCell> nearer;
};

// A row that is set aside can only add to the objective, so where it adds nothing, a minimiser without it is
// a minimiser with it. A nearer response changes the objective by a constant while its residual stays large.
class Taming final : public DirectSolver {
 public:
  Taming(const problem::Model& model, MakeSolver make) : model_(model), make_(std::move(make)) {
    tables_.emplace_back(model.stated().f);
    if (const auto& g = model.stated().g) tables_.emplace_back(*g);
    start_solver();
  }

  bool is_idle() const { return std::ranges::all_of(tables_, &TamedRows::empty); }

  bool proceed(const Monitor& monitor) override {
    constexpr int kMostRounds = 6;
    for (int round = 1; !is_idle(); ++round) {
      bool is_solved = false;
      try {
        if (!solver_->proceed(monitor)) return false;
        is_solved = solver_->is_accepted();
      } catch (const InvalidInput&) {
        is_solved = false;  // the rows may be what bounds the problem
      }
      if (is_solved && !restore_at(solver_->answer())) return true;
      if (!is_solved || round == kMostRounds) tables_.clear();
      start_solver();
    }
    return solver_->proceed(monitor);
  }

  std::size_t iterations() const override { return earlier_iterations_ + solver_->iterations(); }
  bool is_accepted() const override { return solver_->is_accepted(); }
  Point answer() const override { return solver_->answer(); }
  Accuracy accuracy() const override { return solver_->accuracy(); }
  std::optional<Violation> find_violation() override { return solver_->find_violation(); }

  Conclusion conclude(bool wants_solution) override {
    Conclusion found = solver_->conclude(wants_solution);
    if (found.solution && restore_at(*found.solution)) found.solution.reset();
    return found;
  }

 private:
  bool restore_at(const Point& point) {
    const bool of_f = !tables_.empty() && tables_[0].restore_at(point.x);
    return (tables_.size() > 1 && tables_[1].restore_at(point.y)) || of_f;
  }

  void start_solver() {
    if (solver_) earlier_iterations_ = iterations();
    solver_.reset();
    tamed_.reset();
    if (!is_idle())
      tamed_ = model_.with_losses(tables_[0].tame(),
                                  tables_.size() > 1 ? std::optional(tables_[1].tame()) : std::nullopt);
    solver_ = make_(tamed_ ? *tamed_ : model_);
    solver_->watcher = [this](std::size_t steps, const Vector& x, const Vector& y) {
      if (watcher && (steps > 0 || earlier_iterations_ == 0)) watcher(earlier_iterations_ + steps, x, y);
    };
  }

  const problem::Model& model_;
  MakeSolver make_;
  std::vector<TamedRows> tables_;  // of f, and of g if it is a loss
  std::optional<problem::Model> tamed_;
  std::unique_ptr<DirectSolver> solver_;
  std::size_t earlier_iterations_ = 0;
};

}  // namespace

std::unique_ptr<DirectSolver> with_outliers_tamed(const problem::Model& model, MakeSolver make) {
  const problem::Statement& stated = model.stated();
  if (TamedRows(stated.f).empty() && (!stated.g || TamedRows(*stated.g).empty())) return make(model);
  return std::make_unique<Taming>(model, std::move(make));
}

}  // namespace siadmm::solver::newton
