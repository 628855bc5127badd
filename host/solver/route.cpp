#include "siadmm/problem.hpp"
#include "siadmm/settings.hpp"

namespace siadmm {

std::uint64_t default_replications(const Problem& problem, const Settings& /*settings*/) {
  const bool noisy = !std::holds_alternative<TableLoss>(problem.f) ||
                     std::holds_alternative<GaussianLoss>(problem.g) ||
                     std::holds_alternative<CustomLoss>(problem.g);
  return noisy ? Settings().reps : 1;
}

}  // namespace siadmm
