// Where the iterates start, if not at 0.
#pragma once

#include "plan/plan.hpp"

namespace siadmm::plan {

/// Plan::start, from Settings::start. Refuses a wrong shape, or an entry that is not finite.
problem::Dense starting_points(const problem::Model& model, const Matrix& given, std::uint64_t reps);

/// The first iterates of a batch, with a column for each member.
struct Start {
  problem::Dense x;
  problem::Dense y;  // meets the constraint where B is a diagonal that allows it, and is 0 elsewhere
};

Start start_of(const Plan& plan, Range range);

}  // namespace siadmm::plan
