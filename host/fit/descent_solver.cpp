// A batch by coordinate descent: a thread takes a sample and follows its path.
#include "fit/batch.hpp"
#include "fit/descent.hpp"
#include "fit/input.hpp"
#include "parallel.hpp"

namespace siadmm::fitting {
namespace {

class DescentSolver final : public BatchSolver {
 public:
  explicit DescentSolver(const Context& context)
      : context_(context), leads_up_(leads_up_to_alphas(context.options)) {}

  void solve(const Batch& batch) override {
    constexpr double kPassesAFit = 4;
    const Design& design = context_.whole.design();
    const double work =
        kPassesAFit * design.cost() * static_cast<double>(batch.samples * batch.alphas.size());
    const int threads = threads_for(work, context_.machine.placement.threads);
    const auto samples = static_cast<Index>(batch.samples);
    const int threads_each = static_cast<int>(std::max<Index>(1, threads / samples));
    const auto solve_one = [&](Index k) {
      if (batch.with_whole && k == 0) return follow_path(batch, 0, context_.whole, threads_each);
      if (!context_.tracker.go_on()) return;
      Sample sample(design, batch.weights(k), threads_each);
      // One fit from a start with few coefficients needs only their part of it.
      const Vector* start = batch.start && !batch.are_folds ? batch.start(k) : nullptr;
      const bool needs_few = start != nullptr && 2 * (start->array() != 0).count() + 16 < design.size();
      if (is_worth_a_gram(design, batch.alphas.size()) && !needs_few)
        batch.are_folds ? sample.keep_gram(context_.whole, threads_each) : sample.keep_gram(threads_each);
      follow_path(batch, k, sample, threads_each);
    };
    in_parallel(0, samples, threads, solve_one, [&] { context_.tracker.go_on(); });
  }

 private:
  /// Goes on from `outer` iterations, until the duality gap is within the tolerance, or has stopped falling
  /// because only rounding is left. `by_gram` estimates the gap without a look at the rows. Such a gap can
  /// end a run, but certifies nothing.
  Solution run(const Sample& sample, Descent& descent, std::uint64_t outer, bool by_gram, int threads,
               bool may_keep_start) const {
    constexpr double kExact = 1e-15;
    const double tol = context_.options.tol;
    const auto goes_on = [&] { return context_.tracker.go_on(); };
    Certificate best{.objective = HUGE_VAL};
    for (int idle = 0;; ++outer) {
      const Certificate now = certify(sample, descent.penalty(), descent.point(), descent.loss());
      idle = now.relative < best.relative || now.objective < best.objective * (1 - 1e-14) ? 0 : idle + 1;
      best.relative = std::min(best.relative, now.relative);
      best.objective = std::min(best.objective, now.objective);
      // The last alpha's answer may be within the tolerance too, but each alpha of a path gets its own.
      const double enough = outer == 0 && !may_keep_start ? std::min(tol, kExact) : tol;
      if (now.relative <= enough || idle >= (by_gram ? 2 : 30) || outer >= context_.options.outer ||
          !goes_on())
        return {descent.point(), now, outer, descent.loss()};
      descent.advance(goes_on);
      by_gram ? descent.update_loss()
              : descent.restart(descent.point(), sample.evaluate(descent.point(), threads));
    }
  }

  /// On a wide table, passes through alphas between this one and that at which the point is the answer.
  void lead_up_to(double alpha, const Sample& sample, Descent& descent, int threads) const {
    constexpr double kFarthest = 1e12;
    constexpr int kIterationsAStage = 8;
    const Design& design = sample.design();
    if (!leads_up_ || !(alpha > 0) || design.l1_ratio == 0 || 2 * design.size() <= design.count() ||
        sample.gram())
      return;
    const Vector l1 = sample.penalty(alpha).l1;
    const Vector& correlation = descent.loss().correlation;
    const Vector outward = design.positive ? correlation : correlation.cwiseAbs();
    double stage =
        design.size() == 0
            ? 0
            : std::min(kFarthest, (l1.array() > 0).select(outward.cwiseQuotient(l1), 0).maxCoeff());
    const auto goes_on = [&] { return context_.tracker.go_on(); };
    while ((stage *= kLongestStepOfAlpha) > 1.01 && goes_on()) {
      descent.aim(sample.penalty(stage * alpha));
      for (int k = 0; k < kIterationsAStage &&
                      certify(sample, descent.penalty(), descent.point(), descent.loss()).relative > 1e-3;
           ++k) {
        descent.advance(goes_on);
        descent.restart(descent.point(), sample.evaluate(descent.point(), threads));
      }
    }
  }

  void follow_path(const Batch& batch, std::size_t which, const Sample& sample, int threads) const {
    // With a Gram matrix, this many alphas are solved on it, and then certified in one pass over the rows.
    const std::size_t at_once = sample.gram() ? 24 : 1;
    Descent descent(sample, context_.options.tol, threads);
    if (const Vector* given = batch.start ? batch.start(which) : nullptr) {
      const Vector start = (sample.penalty(batch.alphas[0]).l1.array() < kProhibitive).select(*given, 0);
      if (sample.gram()) {
        descent.move_to(start);
        descent.update_loss();
      } else {
        descent.restart(start, sample.evaluate(start, threads));
      }
    }
    for (std::size_t first = 0; first < batch.alphas.size(); first += at_once) {
      if (&sample != &context_.whole && context_.tracker.is_interrupted()) return;
      const std::span alphas = batch.alphas.subspan(first, std::min(at_once, batch.alphas.size() - first));
      std::vector<Solution> solutions;
      const bool may_keep_start = batch.start_may_be_the_answer && first == 0;
      for (const double alpha : alphas) {
        lead_up_to(alpha, sample, descent, threads);
        descent.aim(sample.penalty(alpha));
        solutions.push_back(
            run(sample, descent, 0, sample.gram().has_value(), threads, may_keep_start && solutions.empty()));
      }
      if (sample.gram()) certify_on_rows(sample, descent, alphas, solutions, threads, may_keep_start);
      for (std::size_t k = 0; k < alphas.size(); ++k) batch.deliver(which, first + k, sample, solutions[k]);
    }
  }

  /// A fit that the rows do not bear out goes on, and is judged by them from then on.
  void certify_on_rows(const Sample& sample, Descent& descent, std::span<const double> alphas,
                       std::vector<Solution>& solutions, int threads, bool may_keep_start) const {
    Dense points(sample.design().size(), alphas.size());
    for (Index k = 0; k < points.cols(); ++k) points.col(k) = solutions[k].point;
    std::vector<Evaluation> losses = sample.evaluate_all(points, threads);
    for (std::size_t k = 0; k < alphas.size(); ++k) {
      descent.restart(solutions[k].point, std::move(losses[k]));
      descent.aim(sample.penalty(alphas[k]));
      solutions[k] = run(sample, descent, solutions[k].outer, false, threads, may_keep_start && k == 0);
    }
  }

  Context context_;
  bool leads_up_;
};

}  // namespace

bool is_worth_a_gram(const Design& design, std::size_t alphas) {
  // It costs half a pass over the rows for each column, at several times their speed, and saves each alpha
  // some.
  constexpr Index kMostColumns = 4096;
  const auto paid_for = static_cast<Index>(128 + 32 * alphas);
  return !design.is_sparse() && design.size() <= std::min({design.count(), paid_for, kMostColumns});
}

std::unique_ptr<BatchSolver> make_descent_solver(const Context& context) {
  return std::make_unique<DescentSolver>(context);
}

}  // namespace siadmm::fitting
