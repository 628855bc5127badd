#pragma once

#include "plan/method.hpp"

namespace siadmm::plan {

/// Decides what runs, from the problem, the request and the defaults that it names. It draws no sample and
/// opens no back end. The variants differ only in the weight of their penalty. Refuses what is wrong.
Plan resolve(std::vector<problem::Model> variants, const Settings& request);

/// The same work in automatic mini-batches, with this budget. Empty if it has them already, or cannot.
std::optional<Plan> in_minibatches(const Plan& plan, std::uint64_t samples);

/// Whether `saa` could solve it.
bool has_sample_average(const problem::Model& model);

}  // namespace siadmm::plan
