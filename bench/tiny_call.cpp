// The median time of a call of the library on a tiny problem, for siadmm_bench/tiny_call.py to hold the
// Python package against. Usage: siadmm_tiny_call solve|sweep|fit CALLS
#include <algorithm>
#include <array>
#include <cstdio>

#include "siadmm/siadmm.hpp"
#include "stopwatch.hpp"

namespace siadmm::bench {
namespace {

/// Each returns one number of its answer.
std::function<double()> call_named(const std::string& name) {
  if (name == "solve")
    return [problem = lasso({.n = 4})] { return solve(problem, {.samples = 1000, .reps = 1}).errors[0]; };
  if (name == "sweep")
    return [] { return sweep({.n = {4}}, {.samples = 1000, .reps = 1}).cells[0].result->errors[0]; };
  if (name != "fit") throw std::invalid_argument("there is no call named " + name);
  return [] {
    constexpr std::array kFeatures{1.0, 0.0, 2.0, 1.0, 3.0, 5.0, 4.0, 2.0};
    constexpr std::array kTarget{1.0, 3.0, 4.0, 8.0};
    return fit_arrays({{4, 2, kFeatures}, kTarget}, {.alphas = {0.1}}).path[0].intercept;
  };
}

}  // namespace
}  // namespace siadmm::bench

int main(int argc, char** argv) try {
  if (argc != 3) throw std::invalid_argument("this is a part of bench/run");
  const std::function<double()> call = siadmm::bench::call_named(argv[1]);
  const double answer = call();
  std::vector<double> seconds(std::stoul(argv[2]));
  for (double& took : seconds) {
    const siadmm::Stopwatch clock;
    call();
    took = clock.seconds();
  }
  std::ranges::sort(seconds);
  std::printf("%.17g %.17g\n", seconds.at(seconds.size() / 2), answer);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "siadmm_tiny_call: %s\n", error.what());
  return 1;
}
