#include "solver/schedule.hpp"

#include <fmt/core.h>

#include "siadmm/error.hpp"
#include "solver/arrival.hpp"
#include "solver/presets.hpp"

namespace siadmm::solver {
namespace {

constexpr std::uint64_t kDefaultSamples = 400'000;
constexpr std::uint64_t kDefaultExactIterations = 100;
constexpr std::uint64_t kIterationsToTolerance = 100'000;
constexpr std::uint64_t kMostIterations = 1'000'000;
constexpr std::uint64_t kAlwaysWatched = 1000;

[[noreturn]] void refuse_budget(const Settings& s, const std::string& rule) {
  throw InvalidInput(s.samples
                         ? fmt::format("--samples {}: {}", *s.samples, rule)
                         : fmt::format("--outer {}: {}", s.outer.value_or(kIterationsToTolerance), rule));
}

/// Philox blocks are counted in 64 bits.
void check_countable(const problem::Model& model, const Settings& s, double samples) {
  const auto blocks =
      static_cast<double>(kernels::blocks_per_sample(std::max(model.x_size(), model.y_size()) + 1));
  if (!(samples * blocks < 0x1p62)) {
    refuse_budget(s,
                  fmt::format("must draw fewer than {:.3g} samples, or the stream's 64-bit counter overflows",
                              0x1p62 / blocks));
  }
}

/// T_k - 1, the samples that a block draws in outer iteration k.
double loop_length(const problem::Model& model, const Plan& plan, Side side, std::uint64_t k) {
  const Settings& s = plan.settings;
  const problem::Loss* loss = loss_of(model, side);
  const BlockPlan& block = plan.block(side);
  if (loss == nullptr || s.method == Method::exact) return 0;
  if (loss->is_table()) {
    return static_cast<double>(TablePace(loss->sample_lipschitz, block.h_spectrum.max, block.c).steps);
  }
  const auto index = static_cast<double>(k);
  const double grown = s.schedule == Schedule::geometric ? *s.inner / std::pow(*s.eta, index)
                                                         : *s.inner * std::pow(index + 1, s.power);
  return std::max(*s.floor ? block.k : 0, std::ceil(grown)) - 1;
}

/// Whether the budget counts this block's samples. Beside a noisy block, a table simply keeps pace.
bool is_budgeted(const problem::Model& model, Side side) {
  const problem::Loss* loss = loss_of(model, side);
  return loss != nullptr && (!loss->is_table() || model.is_noise_free());
}

// Every inner loop starts with its longest steps, so a short last one undoes the work of those before it.
void settle_remainder(const problem::Model& model, Plan& plan) {
  std::vector<Iteration>& iterations = plan.iterations;
  if (iterations.size() < 2 || model.is_noise_free()) return;
  const Iteration last = iterations.back();
  Iteration& before = iterations[iterations.size() - 2];
  const std::uint64_t remainder = last.samples - before.samples;
  const int side = is_budgeted(model, Side::x) ? 0 : 1;
  if (2 * remainder >= static_cast<std::uint64_t>(before.steps[side])) return;
  if (plan.settings.remainder == Remainder::keep) {
    plan.warnings.push_back(fmt::format(
        "the last inner loop has only {} samples, which spoils the last iterate; the nearest whole budget is "
        "--samples {} (--outer {})",
        remainder, before.samples, before.outer));
    return;
  }
  for (int block = 0; block < 2; ++block) before.steps[block] += last.steps[block];
  before.samples = last.samples;
  iterations.pop_back();
}

void schedule_admm(const problem::Model& model, Plan& plan) {
  const Settings& s = plan.settings;
  const std::uint64_t outer = s.outer.value_or(kIterationsToTolerance);
  const double longest = s.samples && plan.pools()
                             ? longest_pooled_loop(model, plan, static_cast<double>(*s.samples))
                             : HUGE_VAL;
  std::array<std::uint64_t, 2> drawn{};
  for (std::uint64_t k = 0; s.samples || k < outer; ++k) {
    Iteration iteration{.outer = k + 1};
    bool spent = s.samples.has_value();
    for (const Side side : {Side::x, Side::y}) {
      const int block = static_cast<int>(side);
      const bool budgeted = is_budgeted(model, side);
      double steps = loop_length(model, plan, side, k);
      if (s.samples && budgeted)
        steps = std::min({steps, longest, static_cast<double>(*s.samples - drawn[block])});
      check_countable(model, s, static_cast<double>(drawn[block]) + steps);
      iteration.steps[block] = static_cast<Index>(steps);
      drawn[block] += iteration.steps[block];
      if (budgeted) iteration.samples = std::max(iteration.samples, drawn[block]);
      if (spent && budgeted) spent = drawn[block] >= *s.samples;
    }
    if (k == kMostIterations) refuse_budget(s, "must take at most 1,000,000 outer iterations");
    plan.iterations.push_back(iteration);
    if (spent) break;
  }
  if (s.samples) settle_remainder(model, plan);
}

/// A method without an outer loop is measured twenty times a decade.
void schedule_stretches(const problem::Model& model, Plan& plan) {
  Settings& s = plan.settings;
  if (s.outer) {  // as many samples as SI-ADMM would draw, so that one budget compares the methods
    schedule_admm(model, plan);
    s.samples = plan.iterations.back().samples;
    s.outer.reset();
    plan.iterations.clear();
  }
  std::uint64_t done = 0;
  for (int k = 20; done < *s.samples; ++k) {
    const auto end = std::min(*s.samples, static_cast<std::uint64_t>(std::round(std::pow(10, k / 20.0))));
    const auto steps = static_cast<Index>(end - done);
    plan.iterations.push_back(
        {.steps = {steps, model.g() != nullptr ? steps : 0}, .outer = end, .samples = end});
    done = end;
  }
}

void weigh_and_thin(const problem::Model& model, Plan& plan) {
  // A method without samples is averaged by its iterations.
  const auto progress_at = [](const Iteration& i) {
    return static_cast<double>(std::max(i.samples, i.outer));
  };
  const double budget = progress_at(plan.iterations.back());
  double total_weight = 0;
  double before = 0;
  std::uint64_t next_watched = 0;
  for (Iteration& iteration : plan.iterations) {
    const double weight =
        weight_of_samples(model, plan, progress_at(iteration) - before, progress_at(iteration), budget);
    total_weight += weight;
    iteration.share = total_weight > 0 ? weight / total_weight : 1;
    before = progress_at(iteration);
    iteration.watched = iteration.outer <= kAlwaysWatched || iteration.outer >= next_watched;
    if (iteration.watched) next_watched = iteration.outer + iteration.outer / 100;
  }
  plan.iterations.back().watched = true;
}

}  // namespace

TablePace::TablePace(double sample_lipschitz, double largest_h, double strong_convexity)
    : length(1 / (2 * (sample_lipschitz + largest_h))) {
  constexpr double kTimeConstants = 4;
  steps = static_cast<Index>(std::min(0x1p62, std::ceil(kTimeConstants / (length * strong_convexity))));
}

double samples_in(const problem::Model& model, const Plan& plan, std::uint64_t iterations) {
  double most = 0;
  for (const Side side : {Side::x, Side::y}) {
    double samples = 0;
    for (std::uint64_t k = 0; is_budgeted(model, side) && k < std::min(iterations, kMostIterations); ++k)
      samples += loop_length(model, plan, side, k);
    most = std::max(most, samples);
  }
  return most;
}

void schedule_iterations(const problem::Model& model, Plan& plan) {
  Settings& s = plan.settings;
  if (!s.outer && !s.samples) {
    if (model.is_noise_free()) {
      plan.stops_at_tolerance = true;
    } else if (s.method == Method::exact) {
      s.outer = kDefaultExactIterations;
    } else {
      s.samples = kDefaultSamples;
    }
  }
  if (s.samples) check_countable(model, s, static_cast<double>(*s.samples));
  if (!s.estimate) {
    s.estimate = tuned_estimate(
        model, s, s.samples ? static_cast<double>(*s.samples) : samples_in(model, plan, *s.outer));
  }
  if (plan.is_admm()) {
    schedule_admm(model, plan);
    weigh_and_thin(model, plan);
  } else {
    schedule_stretches(model, plan);
  }
}

}  // namespace siadmm::solver
