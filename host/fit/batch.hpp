// What a fit asks of a method.
#pragma once

#include <atomic>
#include <thread>

#include "fit/certificate.hpp"
#include "solver/machine.hpp"
#include "stopwatch.hpp"

namespace siadmm::fitting {

/// Every alpha on each of some samples of one design.
struct Batch {
  std::span<const double> alphas;  // falling
  bool with_whole = false;         // whether sample 0 is the whole table
  bool are_folds = false;          // whether the others weigh their rows as the whole does, or not at all
  std::size_t samples = 0;
  std::function<Vector(std::size_t sample)> weights = {};
  /// A point that is near the sample's first answer, if there is one.
  std::function<const Vector*(std::size_t sample)> start = {};
  bool start_may_be_the_answer = false;  // if it is within the tolerance, as a user's own may be
  /// Called on any thread, but in the order of the alphas for each sample. The whole table gets a call for
  /// each alpha even if the work is interrupted.
  std::function<void(std::size_t sample, std::size_t alpha, const Sample&, const Solution&)> deliver = {};
};

/// Counts the finished fits, on any thread, and tells the observer, on the caller's.
class ProgressTracker {
 public:
  explicit ProgressTracker(const Observer& observer) : observer_(observer) {}

  void plan(double fits) { planned_ += fits; }
  void finish_one() { ++finished_; }
  bool is_interrupted() const { return interrupted_; }

  /// Returns false once the observer has. `under_way` counts fits that are done but not yet delivered.
  bool go_on(double under_way = 0) {
    constexpr double kSecondsBetweenCalls = 0.01;
    if (observer_ && !interrupted_ && std::this_thread::get_id() == caller_ &&
        clock_.seconds() >= next_call_) {
      next_call_ = clock_.seconds() + kSecondsBetweenCalls;
      told_ = std::max(told_, (static_cast<double>(finished_) + under_way) / planned_);
      try {
        interrupted_ = !observer_({told_, {}});
      } catch (...) {
        interrupted_ = true;
        throw;
      }
    }
    return !interrupted_;
  }

  void end() const {
    if (observer_ && !interrupted_) observer_({1, {}});
  }

 private:
  const Observer& observer_;
  std::thread::id caller_ = std::this_thread::get_id();
  Stopwatch clock_;
  double next_call_ = 0;
  double planned_ = 0;
  double told_ = 0;
  std::atomic<std::uint64_t> finished_ = 0;
  std::atomic<bool> interrupted_ = false;
};

/// What the batches of one fit share.
struct Context {
  const Sample& whole;
  const FitOptions& options;
  const solver::Machine& machine;
  ProgressTracker& tracker;
};

/// Solves batches until each fit is certified or out of budget.
class BatchSolver {
 public:
  virtual ~BatchSolver() = default;
  virtual void solve(const Batch& batch) = 0;
};

/// Whether descent gains from a sample's Gram matrix, for this many alphas.
bool is_worth_a_gram(const Design& design, std::size_t alphas);

std::unique_ptr<BatchSolver> make_descent_solver(const Context& context);
/// It opens its back end once. `most_fits` is the size of the largest batch to come.
std::unique_ptr<BatchSolver> make_admm_solver(const Context& context, std::uint64_t most_fits);

}  // namespace siadmm::fitting
