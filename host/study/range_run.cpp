#include "study/range_run.hpp"

#include "siadmm/error.hpp"

namespace siadmm::study {
namespace {

void tally_support(const problem::Vector& solution, const std::vector<double>& estimate, Tally& tally) {
  const auto found = problem::Vector::Map(estimate.data(), solution.size()).array() != 0;
  const Index extra = (found && solution.array() == 0).count();
  const Index missed = (!found && solution.array() != 0).count();
  tally.false_positives += extra;
  tally.false_negatives += missed;
  tally.recovered += extra + missed == 0 ? 1 : 0;
}

}  // namespace

RangeRun::RangeRun(const Job& job, solver::Range range, measure::Solutions& solutions,
                   std::function<void(const Observation&)> on_observation)
    : solutions_(solutions), on_observation_(std::move(on_observation)), solver_(job, range) {
  if (job.plan.settings.measure == true)
    solver_.driver.watchers.push_back(&meter_.emplace(solver_, solutions));
  solver_.driver.watchers.push_back(this);
  record_.range = range;
  record_.variants.resize(job.variants.size());
  solver_.driver.show();
  record_.setup_seconds = clock_.lap();
}

void RangeRun::collect(const solver::Position& position) {
  const solver::DivergenceRule& seen = solver_.divergence;
  for (std::size_t v = 0; v < record_.variants.size(); ++v) {
    std::vector<Observation>& trajectory = record_.variants[v].trajectory;
    if (!trajectory.empty() && trajectory.back().iterations >= position.iterations) continue;
    Observation& now = trajectory.emplace_back();
    now = {position.iterations,     {}, {}, {}, seen.residual[v], seen.diverged[v].beyond,
           seen.abandoned[v].beyond};
    if (meter_)
      std::tie(now.error, now.g_norm_error, now.objective_gap) =
          std::tie(meter_->error[v], meter_->g_norm_error[v], meter_->objective_gap[v]);
  }
  on_observation_(record_.variants[0].trajectory.back());
}

bool RangeRun::proceed(const solver::Monitor& monitor) {
  record_.finished = solver_.proceed(monitor);
  record_.within_tolerance = solver_.residuals && solver_.residuals->is_met(solver_.driver.position);
  return record_.finished;
}

void RangeRun::write(std::ostream& out, const std::vector<kernels::Array>& state) {
  record_.solve_seconds += clock_.lap();
  runner::write_range(out, record_, [&](io::Writer& writer) {
    transfer(writer, record_);
    writer(std::uint64_t{iterations_done()}, std::uint64_t{state.size()});
    for (const kernels::Array array : state) writer(solver_.workspace.read(array));
  });
}

void RangeRun::resume(std::istream& in) {
  Record history = read_record(in);
  io::Reader reader(in);
  std::uint64_t iterations = 0;
  std::uint64_t arrays = 0;
  reader(iterations, arrays);
  const std::vector<kernels::Array> state = solver_.state();
  for (std::uint64_t k = 0; k < arrays; ++k) {
    std::vector<double> values;
    reader(values);
    if (k >= state.size() || state[k].size() != std::ssize(values) ||
        iterations > solver_.job.plan.iterations.size())
      throw InvalidInput("--resume: the checkpoint's state does not have the shape of this problem");
    solver_.workspace.backend().write(state[k], values.data());
  }
  for (std::uint64_t k = 0; k < iterations; ++k) solver_.driver.position.pass(solver_.job.plan.iterations[k]);
  solver_.driver.show();  // for the rules; the history replaces what is recorded here
  history.setup_seconds += record_.setup_seconds + clock_.lap();
  record_ = std::move(history);
  on_observation_(record_.variants.at(0).trajectory.back());
}

void RangeRun::conclude(std::ostream& out) {
  solver_.driver.show();
  const solver::Snapshot last = solver_.algorithm->snapshot();
  const std::vector<bool> abandoned = solver_.divergence.find_abandoned();
  const std::vector<double> errors = meter_ ? meter_->errors() : std::vector<double>(abandoned.size(), NAN);
  for (std::size_t member = 0; member < errors.size(); ++member) {
    const std::size_t v = member / record_.range.count;
    VariantRecord& variant = record_.variants[v];
    const auto read = [&](kernels::Array all) {
      return abandoned[member] ? std::vector<double>(all.rows, NAN)
                               : solver_.workspace.read({all.data + member * all.rows, all.rows, 1});
    };
    const std::vector<double> y = read(last.y_estimate);
    variant.errors.push_back(abandoned[member] ? HUGE_VAL : errors[member]);
    if (solver_.job.keeps_estimates) {
      std::ranges::copy(read(last.x_estimate), std::back_inserter(variant.x));
      std::ranges::copy(y, std::back_inserter(variant.y));
    } else if (variant.errors.size() == 1) {
      variant.y = leading_coordinates(y, y.size());
    }
    if (!meter_) continue;
    const measure::Solution& s = solutions_.of(solver_.job.variants[v]);
    if (variant.errors.size() == 1)
      variant.tally = {s.x.squaredNorm(), s.y.squaredNorm(), s.objective, (s.y.array() != 0).count()};
    tally_support(s.y, y, variant.tally);
  }
  write(out, {});
}

}  // namespace siadmm::study
