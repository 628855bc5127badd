#pragma once

#include <map>
#include <mutex>
#include <thread>

#include "fit/drawn/sample_average.hpp"
#include "parallel.hpp"
#include "study/recorded_run.hpp"
#include "study/truth.hpp"

namespace siadmm::study {

using fitting::Minimiser;

/// One range of a job that minimises the sample average. Its state is the replications that are finished.
class AverageRun final : public RecordedRun {
 public:
  AverageRun(const Job& job, const plan::SampleAverage& method, plan::Range range,
             measure::Solutions& solutions, ObservationListener listener)
      : RecordedRun(job, range, std::move(listener)),
        method_(method),
        solutions_(solutions),
        loss_(job.model(), kernels::Side::x),
        answers_(range.count) {
    if (job.measures()) solutions.find_all(job.plan.variants, job.machine.placement.threads);
    for (std::size_t v = 0; v < record_.variants.size(); ++v) {
      Observation one;
      observe(v, problem::Vector::Zero(job.model().x_size()), one);
      const auto for_all = [&](const kernels::Moments& own) {
        return repeated(own.sum.high, own.count * range.count);
      };
      record_.variants[v].trajectory = {
          {0, for_all(one.error), {}, for_all(one.objective_gap), for_all(one.residual), 0, 0, 0}};
    }
    listener_(record_.variants[0].trajectory[0]);
    record_.setup_seconds = clock_.lap();
  }

  bool proceed(const solver::Monitor& monitor) override {
    const auto count = static_cast<Index>(record_.range.count);
    const auto workers = static_cast<int>(job_.held_at_once(record_.range.count));
    const std::thread::id caller = std::this_thread::get_id();
    std::atomic<bool> goes_on = true;
    double told = 0;
    const auto go_on = [&](double of_one) {
      if (std::this_thread::get_id() == caller && goes_on) {
        told = std::clamp((static_cast<double>(done_) + of_one) / static_cast<double>(count), told, 1.0);
        goes_on = monitor(told);
      }
      return goes_on.load();
    };

    const int threads = job_.machine.placement.threads / workers;
    // Each worker opens one back end, which on a card has a stream of its own.
    std::map<std::thread::id, std::unique_ptr<kernels::Backend>> backends;
    const auto own_backend = [&]() -> kernels::Backend& {
      const std::scoped_lock lock(mutex_);
      std::unique_ptr<kernels::Backend>& own = backends[std::this_thread::get_id()];
      if (!own) own = fitting::open_for_samples(job_, threads);
      return *own;
    };
    const auto solve_one = [&](Index r) {
      if (!answers_[r].empty() || !go_on(0)) return;

      auto found = minimise_sample_average(job_, method_, loss_, own_backend(), record_.range.first + r,
                                           threads, go_on);
      if (!found) return;
      const std::scoped_lock lock(mutex_);
      answers_[r] = std::move(*found);
      ++done_;
    };
    in_parallel(0, count, workers, solve_one, [&] { go_on(0); });
    return record_.finished = done_ == record_.range.count;
  }

  std::size_t iterations_done() const override { return done_; }
  void conclude(std::ostream& out) override {
    record_.solve_seconds += clock_.lap();
    for (std::size_t v = 0; v < record_.variants.size(); ++v) conclude_variant(v);
    record_.setup_seconds += clock_.lap();
    write_concluded(out, record_, record_.finished ? 1 : 0);
  }

 private:
  // An array for each variant of each replication: its gap, whether it converged, its support, and its
  // values.
  void write_state(std::ostream& out) override {
    const std::scoped_lock lock(mutex_);
    const std::size_t variants = record_.variants.size();
    write_record(out, record_, 0, answers_.size() * variants, [&](std::size_t k) {
      if (answers_[k / variants].empty()) return std::vector<double>();
      const Minimiser& answer = answers_[k / variants][k % variants];
      std::vector<double> array{answer.relative_gap, answer.converged ? 1.0 : 0.0};
      for (const Index j : answer.support) array.push_back(static_cast<double>(j));
      array.insert(array.end(), answer.values.begin(), answer.values.end());
      return array;
    });
  }

  void read_state(std::istream& in) override {
    const std::size_t variants = record_.variants.size();
    std::size_t arrays = 0;
    read_arrays(in, [&](std::size_t k, const std::vector<double>& array) {
      if (++arrays > answers_.size() * variants) return false;
      if (array.empty()) return true;
      const auto values = array.begin() + 1 + std::ssize(array) / 2;
      Minimiser& answer =
          answers_[k / variants].emplace_back(Minimiser{{}, {values, array.end()}, array[0], array[1] != 0});
      for (auto place = array.begin() + 2; place != values; ++place)
        answer.support.push_back(static_cast<Index>(*place));
      done_ += k % variants == 0 ? 1 : 0;
      return true;
    });
    if (arrays != answers_.size() * variants) refuse_shape_of_checkpoint();
  }

  /// Adds an estimate's error and objective gap to the observation, and returns the error.
  double observe(std::size_t variant, const problem::Vector& estimate, Observation& observation) {
    observation.residual = observation.residual + repeated(0, 1);
    if (!job_.measures()) return NAN;
    const problem::Model& model = job_.plan.variants[variant];
    const measure::Solution& solution = solutions_.of(model);
    const auto [stated, penalty] = model.in_own_units();
    const double error = (estimate - model.y_in_own_units(solution.y)).squaredNorm();
    observation.error = observation.error + repeated(error, 1);
    observation.objective_gap =
        observation.objective_gap +
        repeated(stated.f.value(estimate) + penalty->value(estimate) - solution.objective, 1);
    return error;
  }

  // A range that was interrupted is reported as it began, at 0.
  void conclude_variant(std::size_t v) {
    VariantRecord& variant = record_.variants[v];
    const problem::Model& model = job_.plan.variants[v];
    const problem::Vector* truth = measure::truth_of(model);
    const measure::Solution* solution = job_.measures() ? &solutions_.of(model) : nullptr;
    if (solution != nullptr)
      variant.tally = {solution->x.squaredNorm(), solution->y.squaredNorm(), solution->objective,
                       (solution->y.array() != 0).count()};
    Observation end;
    end.iterations = 1;
    end.seconds = record_.solve_seconds;
    for (const std::vector<Minimiser>& answers : answers_) {
      const Minimiser answer = record_.finished ? answers[v] : Minimiser();
      problem::Vector estimate = problem::Vector::Zero(model.x_size());
      estimate(answer.support) = problem::Vector::Map(answer.values.data(), std::ssize(answer.values));
      const std::vector<double> y = problem::to_std(estimate);
      variant.errors.push_back(observe(v, estimate, end));
      if (job_.keeps_estimates) variant.x.insert(variant.x.end(), y.begin(), y.end());
      if (variant.errors.size() == 1) variant.y = leading_coordinates(y, y.size());
      if (solution != nullptr) tally_support(solution->y, y, variant.tally);
      if (truth != nullptr)
        tally_truth(*truth, measure::truth_score(model, estimate, estimate), estimate, y, variant);
      variant.tally.worst_gap = std::max(variant.tally.worst_gap, answer.relative_gap);
      variant.tally.unconverged += answer.converged ? 0 : 1;
    }
    if (job_.keeps_estimates) variant.y = variant.x;
    if (record_.finished) variant.trajectory.push_back(end);
  }

  const plan::SampleAverage& method_;
  measure::Solutions& solutions_;
  fitting::DrawnLoss loss_;
  std::mutex mutex_;
  std::vector<std::vector<fitting::Minimiser>> answers_;  // by replication, and empty until it is finished
  std::atomic<std::size_t> done_ = 0;
};

}  // namespace siadmm::study
