#include "cli/problem_choice.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "options/labels.hpp"
#include "siadmm/problem_file.hpp"

namespace siadmm::cli {

std::vector<OptionGroup> ProblemChoice::options(options::Commands command, Settings& settings, Grid* grid) {
  OptionGroup problem = instance_options(instance_, grid);
  for (Option& option : problem.options) {
    option.set = [this, set = option.set](const Argument& a) {
      set(a);
      instance_flags_.push_back(a);
    };
  }
  problem.options.push_back(
      text_option("problem", "NAME", "lasso, regression, or a problem file FILE.toml", name_));

  std::vector<OptionGroup> groups = setting_options(command, settings, grid);
  groups.insert(groups.begin(), problem);
  return groups;
}

void ProblemChoice::check() const {
  if (!is_built_in() && !name_.ends_with(".toml") && !std::filesystem::is_regular_file(name_)) {
    refuse({"the problem", name_}, "lasso, regression, or a problem file FILE.toml");
  }
  for (const Argument& given : instance_flags_) {
    if (!is_built_in()) refuse(given, "left out with a problem file, which states its own problem");
    if (name_ == "regression" && given.flag == "--l1")
      refuse(given, "left out with regression, which has no penalty");
  }
}

void ProblemChoice::load(Settings& settings, Grid& grid) {
  if (is_built_in()) {
    check();
    for (const Argument& given : instance_flags_) {
      if (given.flag == "--l1" && !grid.l1_rule.empty())
        refuse(given, "left out with --l1-rule, which chooses it");
    }
    grid.family = family();
  } else {
    grid.problem = load(settings);
    grid.labels = labels();
  }
}

Problem ProblemChoice::load(Settings& settings) {
  check();
  if (is_built_in()) return family() == Problem::Family::lasso ? lasso(instance_) : regression(instance_);

  ProblemFile file = read_problem_file(name_);
  checksum_ = file.checksum;
  notes_ = std::move(file.notes);
  options::fall_back_on(file.settings, settings);
  return std::move(file.problem);
}

std::string ProblemChoice::title() const {
  if (!is_built_in()) return std::filesystem::path(name_).filename().string();
  return options::title_of(family(), instance_);
}

Labels ProblemChoice::labels() const {
  if (!is_built_in()) return {{"problem", name_}, {"problem_checksum", fmt::format("{:016x}", checksum_)}};
  return options::labels_of(family(), instance_);
}

}  // namespace siadmm::cli
