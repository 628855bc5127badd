#pragma once

#include "measure/solution.hpp"
#include "runner/ranks.hpp"

namespace siadmm::study {

/// The jobs of one call of the public API, from their planning to their results.
class Study {
 public:
  /// Calls body(study), and sees to it that the other ranks and the caller hear how that ended.
  static void conduct(const Execution& execution, const std::function<void(Study&)>& body);

  /// With this rank's threads and device, and the defaults that a resumed checkpoint was begun under.
  Settings adapt(Settings settings) const;

  /// Refuses what is wrong. The models differ only in the weight of their penalty.
  const solver::Job& add(std::vector<problem::Model> variants, Settings settings,
                         bool keeps_estimates = false);

  Forecast forecast(bool with_seconds) const;

  /// Each job's results: none if an interruption came first, or on any rank but 0. A checkpoint must have
  /// been made under the same `identity`.
  std::vector<std::vector<Result>> run(const io::Json& identity, const Observer& observer);

  bool leads() const { return ranks_.leads(); }

 private:
  Study(const Execution& execution, runner::Ranks& ranks);

  const Execution& execution_;
  runner::Ranks& ranks_;
  std::uint64_t format_;
  std::vector<solver::Job> jobs_;
  measure::Solutions solutions_;
};

inline Problem make_instance(Problem::Family family, const Instance& instance) {
  return family == Problem::Family::lasso ? lasso(instance) : regression(instance);
}

}  // namespace siadmm::study
