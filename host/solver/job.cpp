#include "solver/job.hpp"

#include "overloaded.hpp"
#include "plan/resolve.hpp"
#include "solver/memory.hpp"

namespace siadmm::solver {
namespace {

using kernels::Side, plan::Iteration, plan::Range;

/// What a method costs for each coordinate of a member.
struct Footprint {
  double step;      // beside the sampling, as a share of a lasso coordinate-step on the cpu back end
  double products;  // with a dense matrix, for each sample that either block draws
};

Footprint footprint_of(const plan::Plan& plan) {
  const double products = plan.splitting && !plan.splitting->block(Side::x).h.is_diagonal() ? 0.5 : 0;
  const Footprint admm{plan.blocked_steps && plan.variants.size() > 1 ? 0.1 : 0.15, products};
  return match(
      plan.method,
      [&](const plan::SiAdmm& method) {
        return method.minibatches ? Footprint{0.7, products} : admm;
      },
      [&](const plan::ExactAdmm& /*method*/) { return admm; },
      [&](const plan::Adaptive& /*method*/) { return admm; },
      [&](const plan::SampleAverage& /*method*/) {
        return Footprint{0.03, 0};
      },
      [&](const plan::Sadm& /*method*/) {
        return Footprint{0.4, products};
      },
      [](const plan::Dsa& /*method*/) {
        return Footprint{0.4, 1.5};
      });
}

}  // namespace

Job::Job(std::vector<problem::Model> variants, const Settings& settings, bool own_keeps_estimates,
         const Grant& grant)
    : plan(plan::resolve(std::move(variants), settings)), keeps_estimates(own_keeps_estimates) {
  steps_after_.push_back({0, 0});
  for (const Iteration& iteration : plan.iterations) {
    const std::array<double, 2> before = steps_after_.back();
    steps_after_.push_back({before[0] + static_cast<double>(steps_taken(plan, iteration, Side::x)),
                            before[1] + static_cast<double>(steps_taken(plan, iteration, Side::y))});
  }
  move_to(choose_machine(settings, !model().can().runs_on_device, demand(), plan.host_step, grant));
}

void Job::move_to(Machine other) {
  machine = std::move(other);
  plan.record.backend = machine.provider->name;
  plan.record.threads = machine.placement.threads;
  check_memory(*this);
}

Demand Job::demand() const {
  constexpr std::size_t kUsualIterationsToTolerance = 300;
  const std::size_t all = plan.iterations.size();
  const std::size_t iterations = plan.tolerance ? std::min(all, kUsualIterationsToTolerance) : all;
  return {cost(plan.replications.count) * static_cast<double>(iterations) / static_cast<double>(all),
          inner_steps(iterations), static_cast<double>(iterations)};
}

std::uint64_t Job::held_at_once(std::uint64_t count) const {
  constexpr double kSmallBytes = 1e8;
  if (!plan.is<plan::SampleAverage>()) return split({0, count}, 1)[0].count;
  if (machine.is_gpu() || bytes_a_replication(*this) > kSmallBytes) return 1;
  return std::min<std::uint64_t>(count, machine.placement.threads);
}

double Job::inner_steps(std::size_t iterations) const { return std::ranges::max(steps_after_[iterations]); }

double Job::coordinate_steps(std::size_t iterations) const {
  const auto [of_x, of_y] = steps_after_[iterations];
  return of_x * static_cast<double>(model().x_size()) + of_y * static_cast<double>(model().y_size());
}

double Job::cost_of_first(std::size_t iterations) const {
  // Shares of a lasso coordinate-step, as measured on the cpu back end.
  constexpr double kSampling = 0.87;
  constexpr double kMatrixEntry = 0.027;
  const double outer_iteration = plan.blocked_steps ? 25 : 60;
  const auto n = static_cast<double>(model().x_size());
  const auto columns = static_cast<double>(plan.variants.size());
  const Footprint own = footprint_of(plan);
  if (const auto* method = std::get_if<plan::SampleAverage>(&plan.method)) {
    constexpr double kPasses = 6;  // with the drawing of the working sets, and their solving
    const double reducing = method->reduces(method->first_columns)
                                ? kMatrixEntry * std::pow(static_cast<double>(method->first_columns), 2)
                                : 0;
    return static_cast<double>(iterations) * static_cast<double>(method->samples) *
           (kPasses * n * (kSampling + columns * own.step) + reducing);
  }
  const double step = own.step + own.products * kMatrixEntry * n;
  const double inner = coordinate_steps(iterations) * (kSampling + columns * step);
  const double outer = outer_iteration * n * columns * static_cast<double>(iterations);
  return inner + outer;
}

std::vector<Range> Job::split(Range range, std::uint64_t pieces) const {
  constexpr std::uint64_t kWidestVector = 16;  // whole vectors of replications waste no lanes
  if (machine.hardware.multiprocessors > 0) {  // a card takes as long over a range that does not fill it
    const bool spread = minibatch_rule_of(plan, Side::x) != nullptr ||
                        (plan.blocked_steps && model().f().gaussian() != nullptr &&
                         splitting_of(plan).block(Side::x).h.form() == problem::Operator::Form::scalar);
    const std::uint64_t to_fill = machine.hardware.members_to_fill(model().x_size(), spread);
    pieces = std::clamp<std::uint64_t>(range.count * plan.variants.size() / to_fill, 1, pieces);
  }
  std::uint64_t size = (range.count + pieces - 1) / pieces;
  if (size > kWidestVector) size = (size + kWidestVector - 1) / kWidestVector * kWidestVector;
  if (!plan.is<plan::SampleAverage>()) size = std::min(size, replications_that_fit(*this));
  std::vector<Range> ranges;
  for (std::uint64_t first = range.first; first < range.end(); first += size) {
    ranges.push_back({first, std::min(size, range.end() - first)});
  }
  return ranges;
}

}  // namespace siadmm::solver
