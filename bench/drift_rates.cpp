// How often the drift test warns: on runs whose strong_convexity is true, and on runs that a false one has
// left far from their solution. The loss is Huber's, on standard normal features.
#include <algorithm>
#include <cmath>
#include <iostream>
#include <siadmm/siadmm.hpp>

namespace {

constexpr double kCurvature = 0.8;  // of the expected loss, at its solution

/// Its features have this standard deviation, and every coordinate of its solution is `far`.
siadmm::Problem huber(std::size_t n, double deviation, double far, double claimed_curvature) {
  const auto gradient = [=](std::span<const double> v, std::span<const double> z, std::span<double> out) {
    double residual = -z[n];
    for (std::size_t i = 0; i < n; ++i) residual += deviation * z[i] * (v[i] - far);
    for (std::size_t i = 0; i < n; ++i) out[i] = std::clamp(residual, -1.35, 1.35) * deviation * z[i];
  };
  return {.f = siadmm::CustomLoss{n, n + 1, gradient, claimed_curvature, 1, static_cast<double>(n)},
          .g = siadmm::L1{0}};
}

struct Rate {
  void add(const siadmm::Result& result) {
    ++runs;
    warned += std::ranges::any_of(
                  result.warnings,
                  [](const std::string& warning) { return warning.find("drifting") != std::string::npos; })
                  ? 1
                  : 0;
  }

  int runs = 0;
  int warned = 0;
};

double relative_error(const siadmm::Result& result, double far) {
  double sum = 0;
  for (const double x : result.x.values) sum += std::pow(x / far - 1, 2);
  return std::sqrt(sum / static_cast<double>(result.x.values.size()));
}

}  // namespace

int main() {
  constexpr double kFarOff = 0.2;  // of the solution's length
  for (const std::uint64_t reps : {1, 16}) {
    Rate sound;
    Rate stranded;
    for (std::uint64_t seed = 0; seed < 96 / reps; ++seed) {
      for (const std::size_t n : {1, 3, 10}) {
        for (const std::uint64_t samples : {10'000, 50'000}) {
          const auto run = [&](double deviation, double far, double claimed = kCurvature) {
            return siadmm::solve(huber(n, deviation, far, claimed),
                                 {.samples = samples, .reps = reps, .seed = seed});
          };
          sound.add(run(1, 0.5));
          sound.add(run(1, 0.5, kCurvature / 20));  // a loose bound is a true one
          // The curvature holds only near the solution, or is 11 or 100 times too high everywhere.
          for (const auto& [deviation, far] : {std::pair{1.0, 100.0}, {0.3, 3.0}, {0.1, 10.0}}) {
            if (const siadmm::Result result = run(deviation, far); relative_error(result, far) > kFarOff)
              stranded.add(result);
          }
        }
      }
    }
    std::cout << reps << " replications: warned of " << stranded.warned << " of " << stranded.runs
              << " stranded runs, and of " << sound.warned << " of " << sound.runs << " sound ones\n";
  }
}
