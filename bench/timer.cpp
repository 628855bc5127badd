// What the benchmark cannot get from the siadmm program itself. Takes one JSON object, and prints one.
//   recipe    the numbers that a peer needs to run the same algorithm
//   plain     times the plain C++ loop
//   sampler   times the shipped sampler alone, in turn with the whole solve
//   peak      times the core's vector instructions
#include <iostream>
#include <utility>

#include "bench/plain_loop.hpp"
#include "bench/vector_peak.hpp"
#include "io/json.hpp"
#include "kernels/cpu/backend.hpp"
#include "solver/subproblem.hpp"
#include "study/study.hpp"

namespace siadmm::bench {
namespace {

using io::Json;

template <class Work>
double seconds_of(const Work& work) {
  const Stopwatch clock;
  work();
  return clock.seconds();
}

Problem problem_of(const Json& request) {
  return study::make_instance(
      request.at("problem") == "lasso" ? Problem::Family::lasso : Problem::Family::regression,
      {.n = request.at("n")});
}

Recipe recipe_of(const problem::Model& model) {
  const solver::Plan plan = solver::make_plan(model, {});
  const auto block = [&](kernels::Side side, const problem::Vector& solution) {
    const kernels::StepRule rule = plan.block(side).rule;
    return Block{problem::to_std(solver::loss_of(model, side)->gaussian()->truth), problem::to_std(solution),
                 rule.gain, rule.shift};
  };
  const measure::Solution exact = measure::find_solution(model);
  const Block x = block(kernels::Side::x, exact.x);
  if (model.g() == nullptr) return {x, {}, {}, model.penalty()->l1[0], plan.rho()};
  return {x, block(kernels::Side::y, exact.y),
          solver::to_host_matrix(model.constraint().x.matrix.to_dense()).values, 0, plan.rho()};
}

Json describe(const Recipe& recipe) {
  const auto block = [](const Block& b) {
    return Json{{"truth", b.truth}, {"solution", b.solution}, {"gain", b.gain}, {"shift", b.shift}};
  };
  return {{"x", block(recipe.x)},
          {"y", block(recipe.y)},
          {"a", recipe.a},
          {"l1", recipe.l1},
          {"rho", recipe.rho}};
}

Json time_plain(const Recipe& recipe, const Json& request) {
  const Budget budget{request.at("outer"), request.at("inner"), request.at("reps"), request.at("threads")};
  std::vector<double> errors;
  const double seconds =
      seconds_of([&] { errors = plain_loop(recipe, budget, request.at("precision") == "f32"); });
  return {{"seconds", seconds}, {"errors", errors}};
}

Json time_sampler(const Problem& problem, const Json& request) {
  const Settings settings{.samples = request.at("samples"),
                          .reps = request.at("reps"),
                          .backend = "cpu",
                          .threads = request.at("threads")};
  const auto reps = static_cast<kernels::Index>(settings.reps);
  const kernels::GaussianSource source = solver::to_source(*problem::Model(problem).f().gaussian());
  kernels::cpu::VectorBackend backend({.replications = reps, .study_replications = reps}, settings.threads);
  const auto sampler = backend.prepare_sampler(source, backend.allocate(source.dimension(), reps));
  // The sampler runs as the solve's observer, on as many samples as the solve has just drawn, so that both
  // meet the same load on the machine.
  double sampler_seconds = 0;
  std::uint64_t drawn = 0;
  const Result result = solve(problem, settings, [&](const Progress& progress) {
    const std::uint64_t samples = progress.latest.samples - std::exchange(drawn, progress.latest.samples);
    if (samples > 0)
      sampler_seconds += seconds_of([&] { sampler->run({1, static_cast<kernels::Index>(samples), drawn}); });
    return true;
  });
  return {{"sampler_seconds", sampler_seconds}, {"solve_seconds", result.solve_seconds - sampler_seconds}};
}

Json answer(const Json& request) {
  if (request.at("task") == "peak") {
    const VectorPeak peak = measure_vector_peak();
    return {{"lanes", peak.lanes}, {"nanoseconds", peak.nanoseconds}};
  }
  const Problem problem = problem_of(request);
  if (request.at("task") == "sampler") return time_sampler(problem, request);
  const Recipe recipe = recipe_of(problem::Model(problem));
  return request.at("task") == "plain" ? time_plain(recipe, request) : describe(recipe);
}

}  // namespace
}  // namespace siadmm::bench

int main(int argc, char** argv) try {
  if (argc != 2) throw std::invalid_argument("this is a part of bench/run");
  std::cout << siadmm::bench::answer(siadmm::io::Json::parse(argv[1])) << '\n';
  return 0;
} catch (const std::exception& error) {
  std::cerr << "siadmm_timer: " << error.what() << '\n';
  return 1;
}
