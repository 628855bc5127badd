// What the benchmark cannot get from the siadmm program itself. Takes one JSON object, and prints one.
//   recipe    the numbers that a peer needs to run the same algorithm
//   plain     times the plain C++ loop
//   sampler   times the shipped sampler alone, in turn with the whole solve
//   solutions the exact solutions for some values of l1
//   sweeps    times whole sweeps in turn, which find their exact solutions only once
//   loop      times the inner loop alone on one core, in turn with its sum and with its sampler
//   fit       times repeated fits of a table in memory
//   peak      times the core's vector instructions
#include <iostream>
#include <map>
#include <sstream>
#include <utility>

#include "bench/fit_timer.hpp"
#include "bench/plain_loop.hpp"
#include "bench/vector_peak.hpp"
#include "io/json.hpp"
#include "kernels/cpu/backend.hpp"
#include "plan/resolve.hpp"
#include "solver/subproblem.hpp"
#include "study/recorded_run.hpp"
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
      {.n = request.at("n"), .correlation = request.value("correlation", 0.5)});
}

Recipe recipe_of(const problem::Model& model) {
  const plan::Splitting splitting = splitting_of(plan::resolve({model}, {}));
  const auto block = [&](kernels::Side side, const problem::Vector& solution) {
    const kernels::StepRule rule = splitting.block(side).rule;
    return Block{problem::to_std(plan::loss_of(model, side)->gaussian()->truth), problem::to_std(solution),
                 rule.gain, rule.shift};
  };
  const measure::Solution exact = measure::find_solution(model);
  const Block x = block(kernels::Side::x, exact.x);
  if (model.g() == nullptr) return {x, {}, {}, model.penalty()->l1[0], splitting.rho};
  return {x, block(kernels::Side::y, exact.y),
          solver::to_host_matrix(model.constraint().x.matrix.to_dense()).values, 0, splitting.rho};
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

Json list_solutions(const problem::Model& model, const Json& request) {
  Json solutions;
  for (const double l1 : request.at("l1"))
    solutions.push_back(problem::to_std(measure::find_solution(model.with_l1(l1)).x));
  return {{"solutions", solutions}};
}

/// What `siadmm sweep` reports as its solving time, for each coordinate of each replication's samples.
void add_sweep(const solver::Job& job, measure::Solutions& solutions, Json& timings) {
  const auto run = study::start_range(job, job.replications(), solutions);
  run->proceed([](double /*fraction*/) { return true; });
  std::ostringstream saved;
  run->conclude(saved);
  std::istringstream in(saved.str());
  const study::Record record = study::read_record(in);
  const double steps =
      coordinate_steps(job.model(), job.plan.budget) * static_cast<double>(job.replications().count);
  timings["nanoseconds"].push_back(1e9 * record.solve_seconds / steps);
  timings["errors"] = Json::array();
  for (const study::VariantRecord& variant : record.variants) timings["errors"].push_back(variant.errors);
}

/// Each of the request's `sweeps` has l1, threads, reps, samples and the length of its first inner loop.
Json time_sweeps(const problem::Model& model, const Json& request) {
  std::map<double, problem::Model> by_l1;
  std::vector<solver::Job> jobs;
  for (const Json& sweep : request.at("sweeps")) {
    std::vector<problem::Model> variants;
    for (const double l1 : sweep.at("l1"))
      variants.push_back(by_l1.try_emplace(l1, model.with_l1(l1)).first->second);
    const Settings settings{.samples = sweep.at("samples"),
                            .reps = sweep.at("reps"),
                            .inner = sweep.at("inner"),
                            .backend = "cpu",
                            .threads = sweep.at("threads"),
                            .measure = true};
    jobs.emplace_back(variants, settings, false);
  }
  measure::Solutions solutions;
  Json timings;
  for (int round = 0; round < request.at("rounds"); ++round) {
    for (std::size_t k = 0; k < jobs.size(); ++k) add_sweep(jobs[k], solutions, timings[k]);
  }
  return {{"sweeps", timings}};
}

Json time_loop(const problem::Model& model, const Json& request) {
  const kernels::Batch batch{.replications = request.at("reps"),
                             .variants = request.at("values"),
                             .study_replications = request.at("reps")};
  kernels::cpu::VectorBackend backend(batch, 1);
  const plan::Splitting splitting = splitting_of(plan::resolve({model}, {}));
  const auto filled = [&](double value) {
    const kernels::Array array = backend.allocate(model.x_size(), batch.members());
    backend.write(array, std::vector(array.size(), value).data());
    return array;
  };
  kernels::GaussianLoop loop{
      solver::to_source(*model.f().gaussian()), kernels::Side::x, {{1, 1, {splitting.rho}}},
      splitting.block(kernels::Side::x).rule,   filled(1),        filled(0.1)};
  std::map<std::string, std::unique_ptr<kernels::Stepper>> steppers;
  steppers["plain"] = backend.prepare(loop);
  loop.sum = filled(0);
  steppers["summed"] = backend.prepare(loop);
  kernels::cpu::VectorBackend of_sampler(
      {.replications = batch.replications, .study_replications = batch.replications}, 1);
  steppers["sampler"] =
      of_sampler.prepare_sampler(loop.source, of_sampler.allocate(model.x_size(), batch.replications));

  const kernels::Slice slice{1, request.at("steps"), 0};
  const auto steps = static_cast<double>(slice.steps * model.x_size() * batch.replications);
  Json timings{{"shape", steppers["plain"]->shape()}};
  for (int round = 0; round < request.at("rounds"); ++round) {
    for (const auto& named : steppers)
      timings[named.first].push_back(1e9 * seconds_of([&] { named.second->run(slice); }) / steps);
  }
  return timings;
}

Json answer(const Json& request) {
  if (request.at("task") == "peak") {
    const VectorPeak peak = measure_vector_peak();
    return {{"lanes", peak.lanes}, {"nanoseconds", peak.nanoseconds}};
  }
  if (request.at("task") == "fit")
    return {{"seconds", seconds_to_fit_arrays(request.at("file"), request.at("alpha"), request.at("calls"))}};
  const Problem problem = problem_of(request);
  if (request.at("task") == "sampler") return time_sampler(problem, request);
  const problem::Model model(problem);
  if (request.at("task") == "solutions") return list_solutions(model, request);
  if (request.at("task") == "sweeps") return time_sweeps(model, request);
  if (request.at("task") == "loop") return time_loop(model, request);
  const Recipe recipe = recipe_of(model);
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
