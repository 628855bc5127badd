#pragma once

#include "plan/method.hpp"

namespace siadmm::plan {

/// The exact minimiser of the mean loss on the samples, by fit's solver on a working set of columns.
class SampleAverage final : public DirectMethod {
 public:
  /// Why it cannot solve the model, or null.
  static const char* obstacle(const problem::Model& model);

  Traits traits() const override;
  void decide(Plan& plan, const compat::Defaults& defaults) override;
  void find_unused(UnusedSettings& unused) const override;
  Spent spent_after(const Plan& plan, std::size_t iterations) const override;
  Demand demand(const Plan& plan) const override;
  Footprint footprint(const Plan& plan) const override;
  Kind kind() const override { return this; }

  /// Whether a table of so many columns is small enough to keep.
  bool can_store(Index columns) const;
  /// Whether it is reduced to its Gram matrix as it is drawn.
  bool reduces(Index columns) const;
  /// The most numbers that such a table takes.
  double numbers_held(Index columns) const;

  Index samples = 0;
  Index first_columns = 0;  // of the working set; all of them if the table is best solved whole
};

}  // namespace siadmm::plan
