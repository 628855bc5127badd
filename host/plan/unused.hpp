#pragma once

#include "plan/method.hpp"

namespace siadmm::plan {

/// Collects the settings that a request gave and that make no difference to its plan.
class UnusedSettings {
 public:
  UnusedSettings(const Settings& own_request, const Plan& own_plan) : request(own_request), plan(own_plan) {}

  /// Takes those of the names that were given. Of several reasons, the first is kept.
  void add(std::initializer_list<const char*> names, const std::string& reason);
  void add_inner_loop(const std::string& reason);
  void add_float32(const std::string& reason);

  /// For a setting that belongs to one method, and that all the others ignore.
  void mark_used(const std::string& name) { used_.push_back(name); }

  /// What several methods have in common.
  void check_schedule();
  void check_exact_steps(const std::string& method);
  void check_baseline();

  const Settings& request;
  const Plan& plan;
  std::vector<UnusedSetting> found;

 private:
  std::vector<std::string> used_;
};

std::vector<UnusedSetting> find_unused(const Settings& request, const Plan& plan);

}  // namespace siadmm::plan
