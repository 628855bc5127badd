#include "kernels/cpu/self_check.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <set>
#include <utility>

#include "kernels/check/check.hpp"
#include "kernels/cpu/backend.hpp"
#include "kernels/spelling.hpp"

namespace siadmm::kernels::cpu {
namespace {

std::string way_round(const std::string& instruction_set) {
  const std::vector<std::string> sets = instruction_sets();
  const auto own = std::ranges::find(sets, instruction_set);
  return sets.end() - own > 1 ? "SIADMM_ISA=" + own[1] + " in the environment"
                              : spell("backend", "reference");
}

void verify_loops(check::Suspect suspect, bool single_precision) {
  suspect.open = [](const Batch& batch) {
    const Layout layout = batch.study_replications == 1 ? Layout::segments : Layout::replications;
    return std::make_unique<VectorBackend>(batch, 1, Shape{layout});
  };
  verify_every_loop(suspect, single_precision);
  verify_drawn_table(suspect, single_precision);

  suspect.open = [](const Batch& batch) {
    return std::make_unique<VectorBackend>(batch, 1, Shape{Layout::segments, 1, 3});
  };
  verify(suspect, {check::Kind::minibatch,
                   check::Form::diagonal,
                   kPanelRows + 37,
                   check::kMinibatchSamples,
                   {.seed = 1, .single_precision = single_precision}});

  // Two segments with a ragged end, a block and a bit, and variants for every width of register tile.
  for (const auto& [depth, variants] : {std::pair{8, 1}, {8, 2}, {16, 3}, {32, 7}}) {
    suspect.open = [shape = Shape{Layout::samples, depth, 2}](const Batch& batch) {
      return std::make_unique<VectorBackend>(batch, 1, shape);
    };
    const Batch batch{.seed = 1, .variants = variants, .single_precision = single_precision};
    verify(suspect, {check::Kind::gaussian, check::Form::scalar, kPanelRows + 37, kBlockSteps + 3, batch,
                     variants == 2 ? LossKind::logistic : LossKind::squared});
  }
}

/// A few numbers that every vectorised phase has a part in.
std::vector<double> totals_of_phases(Backend& backend, Index members) {
  constexpr Index kRows = FusingBackend::kShortestFused + 7;
  const auto array = [&](Index rows, Index cols) {
    std::vector<double> values(rows * cols);
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = std::cos(static_cast<double>(i * i));
    const Array made = backend.allocate(rows, cols);
    backend.write(made, values.data());
    return made;
  };
  const Array one = array(1, 1);
  const Array matrix = array(kRows, kRows);
  const Array u = array(kRows, members);
  const Array v = backend.allocate(kRows, members);
  const Array totals = backend.allocate(1, members);
  const Penalty penalty{PenaltyKind::elastic_net, one, one};
  const Term terms[] = {{0.5, v}, {2, u, u}};
  for (const bool transposed : {false, true}) backend.multiply(v, 1, matrix, transposed, u, true);
  backend.combine(v, terms);
  backend.prox(v, penalty, one);
  backend.add_dot(totals, 1, v, v);
  backend.add_penalty(totals, penalty, v);
  std::vector<double> values(members);
  backend.read(totals, values.data());
  return values;
}

void verify_phases(const check::Suspect& suspect) {
  const Batch batch{.replications = 5};
  VectorBackend vector(batch, 1);
  reference::ScalarBackend scalar(batch);
  const auto agree = [](double actual, double expected) {
    return std::abs(actual - expected) <= 1e-10 * expected;
  };
  if (std::ranges::equal(totals_of_phases(vector, batch.members()), totals_of_phases(scalar, batch.members()),
                         agree))
    return;
  throw BackendError(
      suspect.name +
      " failed a self-check: the outer iteration differs from the reference back end's. Please "
      "report this message with the output of `siadmm info`, and go on with " +
      suspect.way_on);
}

}  // namespace

void check_first_use(const std::string& instruction_set, bool single_precision) {
  static std::mutex mutex;
  static std::set<std::pair<std::string, bool>> passed;
  const std::scoped_lock lock(mutex);
  if (passed.contains({instruction_set, single_precision})) return;
  const check::Suspect suspect{{}, "the " + instruction_set + " kernels", way_round(instruction_set)};
  verify_loops(suspect, single_precision);
  verify_phases(suspect);
  passed.emplace(instruction_set, single_precision);
}

}  // namespace siadmm::kernels::cpu
