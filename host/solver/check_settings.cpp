#include "solver/check_settings.hpp"

#include <cmath>

namespace siadmm::solver {

void check_settings(const Settings& s) {
  constexpr std::uint64_t kReplicationEnd = std::uint64_t{1} << 62;  // instances use the streams beyond
  constexpr int kMostThreads = 1024;
  if (s.outer && s.samples) throw InvalidInput("--outer and --samples are two budgets: give only one");
  if (s.samples_per_n && (s.outer || s.samples)) {
    throw InvalidInput(fmt::format("--{} and --samples-per-n are two budgets: give only one",
                                   s.outer ? "outer" : "samples"));
  }
  if (s.samples_per_n)
    require(*s.samples_per_n > 0 && std::isfinite(*s.samples_per_n), "samples-per-n", *s.samples_per_n,
            "positive and finite");
  if (s.outer) require(*s.outer >= 1, "outer", *s.outer, "at least 1");
  if (s.samples) require(*s.samples >= 1, "samples", *s.samples, "at least 1");
  require(s.reps >= 1 && s.reps <= kReplicationEnd, "reps", s.reps, "between 1 and 2^62");
  require(s.first_rep <= kReplicationEnd - s.reps, "first-rep", s.first_rep, "at most 2^62 less --reps");
  if (s.rho) require(*s.rho >= 1e-30 && *s.rho <= 1e30, "rho", *s.rho, "positive, between 1e-30 and 1e30");
  require(s.gamma > 0 && s.gamma < 2, "gamma", s.gamma, "above 0 and below 2");
  if (s.inner) require(*s.inner > 1 && std::isfinite(*s.inner), "inner", *s.inner, "finite and above 1");
  if (s.eta) require(*s.eta > 0 && *s.eta <= 1, "eta", *s.eta, "above 0 and at most 1");
  require(s.power > 1 && std::isfinite(s.power), "power", s.power,
          "above 1, so that the sum of 1/T_k is finite");
  require(s.ball > 0, "ball", s.ball, "positive, or inf");
  require(s.tol > 0 && s.tol < 1, "tol", s.tol, "above 0 and below 1");
  require(s.threads >= 0 && s.threads <= kMostThreads, "threads", s.threads,
          "between 1 and 1024, or 0 for every core");
  require(s.device >= 0, "device", s.device, "at least 0");
}

}  // namespace siadmm::solver
