#pragma once

#include <algorithm>
#include <functional>

#include <optional>
#include "kernels/backend.hpp"
#include "stopwatch.hpp"

namespace siadmm::solver {

/// Told how many steps a slice took. Returning false abandons the iteration under way.
using Heartbeat = std::function<bool(kernels::Index steps)>;

/// Runs a long loop in slices of a fraction of a second, which keeps progress, Ctrl-C and a GPU's display
/// watchdog alive. The clock may choose the cuts because they never change a result.
class SlicedLoop {
 public:
  SlicedLoop(kernels::Backend& backend, const kernels::Loop& loop)
      : backend_(backend), stepper_(backend.prepare(loop)) {
    if (const auto* own = std::get_if<kernels::MinibatchLoop>(&loop)) minibatches_ = own->rule;
  }

  bool run(kernels::Slice left, const Heartbeat& heartbeat) {
    while (left.steps > 0) {
      const kernels::Index steps = next_slice_of(left);
      const Stopwatch took;
      stepper_->run({left.first_step, steps, left.first_sample, steps == left.steps});
      if (steps < left.steps) {  // the iteration's own wait serves a loop's last slice
        backend_.wait();
        const double growth = std::min(kFastestGrowth, kSecondsASlice / took.seconds());
        units_a_slice_ =
            static_cast<kernels::Index>(std::max(1.0, growth * static_cast<double>(units_a_slice_)));
      }
      left = left.after(steps);
      if (!heartbeat(steps)) return false;
    }
    return true;
  }

 private:
  static constexpr double kSecondsASlice = 0.25;
  static constexpr double kFastestGrowth = 16;

  /// A slice holds whole units: blocks of single steps, or mini-batches.
  kernels::Index next_slice_of(const kernels::Slice& left) const {
    if (!minibatches_) return std::min(left.steps, units_a_slice_ * kernels::kBlockSteps);
    kernels::Slice rest = left;
    for (kernels::Index k = 0; k < units_a_slice_ && rest.steps > 0; ++k)
      rest = rest.after(minibatches_->first_of(rest).size);
    return left.steps - rest.steps;
  }

  kernels::Backend& backend_;
  std::unique_ptr<kernels::Stepper> stepper_;
  std::optional<kernels::MinibatchRule> minibatches_;
  kernels::Index units_a_slice_ = 1;
};

}  // namespace siadmm::solver
