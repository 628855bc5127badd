#include "plan/unused.hpp"

#include "options/settings.hpp"
#include "overloaded.hpp"
#include "plan/applicability.hpp"
#include "require.hpp"

namespace siadmm::plan {
namespace {

using Names = std::initializer_list<const char*>;

class UnusedFinder {
 public:
  UnusedFinder(const Settings& request, const Plan& plan) : request_(request), plan_(plan) {}

  std::vector<UnusedSetting> find() && {
    match(
        plan_.method, [&](const SiAdmm& /*method*/) { check_si_admm(); },
        [&](const ExactAdmm& /*method*/) { check_exact_steps("exact ADMM"); },
        [&](const Sadm& /*method*/) { check_baseline(); },
        [&](const Dsa& /*method*/) {
          check_baseline();
          if (!request_.outer) add({"rho"}, "dsa has no augmented Lagrangian");
        },
        [&](const Adaptive& /*method*/) { check_adaptive(); },
        [&](const SampleAverage& /*method*/) {
          check_baseline();
          if (!request_.outer) add({"rho"}, "saa has no augmented Lagrangian");
          add({"start"}, "saa finds the same minimiser from any start");
          if (request_.blocks == true) add({"blocks"}, "saa has no inner loop");
        });
    if (steps_on_rows(plan_.model(), request_.method)) add_float32("steps on this table run in float64");
    if (!plan_.is<Dsa>()) add({"ball"}, "it is for " + spell("method", "dsa"));
    if (!plan_.tolerance && !plan_.is<SampleAverage>())
      add({"tol"}, "this run stops at the end of its budget");
    if (request_.estimate != plan_.estimate)
      add({"estimate"}, fmt::format("here the estimate can only be {}", name_of(plan_.estimate)));
    if (request_.measure == true && !plan_.measures)
      add({"measure"}, "the solution cannot be computed for a custom loss, and the problem states none");
    return std::move(found_);
  }

 private:
  /// Of several reasons, the first is kept.
  void add(Names names, const std::string& reason) {
    for (const char* name : names) {
      if (options::is_given(request_, name) && std::ranges::count(found_, name, &UnusedSetting::name) == 0)
        found_.push_back({name, reason});
    }
  }

  void add_schedule(const std::string& reason) {
    add({"schedule", "inner", "eta", "power", "floor", "max_inner", "remainder"}, reason);
  }

  void add_float32(const std::string& reason) {
    if (request_.precision == Precision::f32) add({"precision"}, reason);
  }

  void check_schedule() {
    if (request_.schedule == Schedule::geometric) {
      add({"power"}, "it is for " + spell("schedule", "polynomial"));
    } else {
      add({"eta"}, "it is for " + spell("schedule", "geometric"));
    }
    if (request_.outer) add({"remainder"}, "only a budget in samples leaves a remainder");
    if (request_.max_inner && *plan_.record.inner > *request_.max_inner + 1)
      add({"schedule", "inner", "eta", "power", "floor"},
          spell("max_inner") + " cuts every inner loop short");
  }

  void check_si_admm() {
    const problem::Statement& stated = plan_.model().stated();
    if (plan_.model().has_only_tables()) {
      const std::string reason = "the inner loop on a table chooses its own steps and length";
      add({"steps"}, reason);
      add_schedule(reason);
    }
    if (!stated.f.can().runs_on_device && !(stated.g && stated.g->can().runs_on_device))
      add_float32("a custom loss runs in float64");
    check_schedule();
  }

  void check_exact_steps(const std::string& method) {
    add({"steps"}, method + " has no inner loop");
    add_schedule(method + " has no inner loop");
    add({"seed", "first_rep"}, method + " draws no samples");
    add_float32(method + " runs in float64");
  }

  void check_adaptive() {
    check_exact_steps("the adaptive method");
    add({"gamma"}, "the adaptive method chooses its own steps");
    add({"start"}, "the adaptive method chooses its own starting point");
    // P and Q count, since the constants and the G-norm that it reports are made from them.
    if (request_.preset == Preset::paper) add({"preset"}, "the paper has no adaptive method");
    if (request_.blocks == true) add({"blocks"}, "the adaptive method has no inner loop");
    if (request_.reps > 1) add({"reps"}, "the adaptive method solves once, and each replication is a copy");
  }

  // Under a budget in outer iterations a baseline draws as many samples as SI-ADMM would, so there the
  // schedule counts.
  void check_baseline() {
    const std::string method = name_of(request_.method);
    add({"steps"}, method + " has no inner loop");
    if (request_.outer) return check_schedule();
    add_schedule(method + " has no inner loop");
    add({"gamma", "P", "Q"}, "it is not a part of " + method);
  }

  const Settings& request_;
  const Plan& plan_;
  std::vector<UnusedSetting> found_;
};

}  // namespace

std::vector<UnusedSetting> find_unused(const Settings& request, const Plan& plan) {
  return UnusedFinder(request, plan).find();
}

}  // namespace siadmm::plan
