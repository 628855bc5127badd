#include "solver/job.hpp"

#include "plan/resolve.hpp"
#include "require.hpp"
#include "solver/memory.hpp"

namespace siadmm::solver {
namespace {

using kernels::Side, plan::Range;

constexpr int kMostThreadsOnACard = 8;  // as many as CUDA has work queues by default

/// The time is for one core, so that it does not depend on where the work runs.
std::string warning_of_short_budget(const plan::Plan& plan, std::uint64_t needed) {
  std::string warning = fmt::format(
      "the budget of {} samples is too short for the iterates to converge{}, so the estimate may be far from "
      "the solution; {} {}",
      plan.budget.samples, plan.has_far_start ? " from so far a " + spell("start") : "",
      spell("samples", needed),
      plan.method->traits().has_outer_loop ? "would do" : "is the least that could do");
  if (const std::optional<plan::Plan> other = in_minibatches(plan, needed)) {
    warning += fmt::format(", and with {} would take about {:.2g} s of one core", spell("minibatch", "auto"),
                           seconds_on_cores(*other, 1));
  }
  if (plan::has_sample_average(plan.model()))
    warning +=
        fmt::format("; {} finds the exact minimiser on as few samples as you have", spell("method", "saa"));
  return warning;
}

}  // namespace

Job::Job(std::vector<problem::Model> variants, const Settings& settings, bool own_keeps_estimates,
         const Grant& grant, const std::vector<plan::Parameters>& parameters)
    : own_plan_(std::make_unique<plan::Plan>(plan::resolve(std::move(variants), settings, parameters))),
      plan(*own_plan_),
      keeps_estimates(own_keeps_estimates),
      warnings(plan.warnings) {
  move_to(choose_machine(plan.machine, {demand()}, grant));
  if (plan.samples_needed) warnings.push_back(warning_of_short_budget(plan, *plan.samples_needed));
}

Job::Job(plan::Plan own_plan, Machine own_machine)
    : own_plan_(std::make_unique<plan::Plan>(std::move(own_plan))),
      plan(*own_plan_),
      machine(std::move(own_machine)),
      keeps_estimates(false) {}

void Job::move_to(Machine other) {
  machine = std::move(other);
  check_memory(*this);
}

Settings Job::settings(std::size_t variant) const {
  Settings all = record_of(plan, variant);
  all.backend = machine.provider->name;
  all.threads = machine.placement.threads;
  return all;
}

// A method that takes one replication at a time gives each a thread, or shares the threads within a large
// one.
std::uint64_t Job::held_at_once(std::uint64_t count) const {
  constexpr double kSmallBytes = 1e8;
  if (!method().traits().minimises_samples) return split({0, count}, 1)[0].count;
  if (bytes_a_replication(*this) > kSmallBytes) return 1;
  const int threads = machine.placement.threads;
  return std::min<std::uint64_t>(count, machine.is_gpu() ? std::min(threads, kMostThreadsOnACard) : threads);
}

// A job that stops at a tolerance, or is timed to a target, keeps the card to itself.
bool Job::may_share_card() const {
  constexpr std::uint64_t kLeastThatFit = 4;
  if (!machine.is_gpu() || !plan.minibatches || plan.tolerance || plan.measures.target) return false;
  const std::uint64_t to_fill = machine.hardware.members_to_fill(model().longest(), true);
  return plan.replications.count * plan.variants.size() <= to_fill / kLeastThatFit;
}

std::optional<CardSharing> card_sharing(std::span<const Job> jobs) {
  CardSharing sharing{0, kMostThreadsOnACard};
  for (const Job& job : jobs) {
    if (job.may_share_card())
      sharing = {sharing.jobs + 1, std::min(sharing.threads, job.machine.placement.threads)};
  }
  return sharing.jobs > 1 && sharing.threads > 1 ? std::optional(sharing) : std::nullopt;
}

std::vector<Range> Job::split(Range range, std::uint64_t pieces) const {
  constexpr std::uint64_t kWidestVector = 16;  // whole vectors of replications waste no lanes
  if (machine.hardware.multiprocessors > 0) {  // a card takes as long over a range that does not fill it
    const bool spread = plan.minibatches || takes_blocks(plan);
    const std::uint64_t to_fill = machine.hardware.members_to_fill(model().x_size(), spread);
    pieces = std::clamp<std::uint64_t>(range.count * plan.variants.size() / to_fill, 1, pieces);
  }
  std::uint64_t size = (range.count + pieces - 1) / pieces;
  if (size > kWidestVector) size = (size + kWidestVector - 1) / kWidestVector * kWidestVector;
  if (!method().traits().minimises_samples) size = std::min(size, replications_that_fit(*this));
  std::vector<Range> ranges;
  for (std::uint64_t first = range.first; first < range.end(); first += size) {
    ranges.push_back({first, std::min(size, range.end() - first)});
  }
  return ranges;
}

}  // namespace siadmm::solver
