#include "cli/problem_choice.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "siadmm/problem_file.hpp"

namespace siadmm::cli {

std::vector<OptionGroup> ProblemChoice::options(Settings& settings) {
  OptionGroup problem{
      "Problem",
      {count_option("--n", "The dimension (100)", instance_.n),
       real_option("--l1", "The lasso's weight (0.1)", instance_.l1),
       real_option("--density", "The share of non-zeros in the truth (0.1)", instance_.density),
       real_option("--correlation", "Of neighbouring features (0.5)", instance_.correlation),
       real_option("--noise-variance", "Of the response (5)", instance_.noise_variance),
       count_option("--instance-seed", "The seed of the problem itself (0)", instance_.seed)}};
  for (Option& option : problem.options) {
    option.set = [this, set = option.set](const Argument& a) {
      set(a);
      instance_flags_.push_back(a);
    };
  }
  problem.options.push_back(
      text_option("problem", "NAME", "lasso, regression, or a problem file FILE.toml", name_));

  OptionGroup method = tuning_options(settings);
  std::ranges::find(method.options, "--gamma", &Option::name)->set = [this, &settings](const Argument& a) {
    settings.gamma = to_real(a);
    gamma_given_ = true;
  };
  method.options.insert(method.options.begin(),
                        {enum_option<Method>("--method", "The method (si-admm)", settings.method),
                         real_option("--rho", "The augmented Lagrangian's weight", settings.rho)});
  method.options.push_back(switch_option(
      "--measure", "Find the exact solution and the errors, even where that is dear", settings.measure));
  method.options.push_back(switch_option("--no-measure", "Only solve", settings.measure, false));
  method.options.insert(
      method.options.end(),
      {switch_option("--scale", "Bring rows and columns to like units (if a file's differ widely)",
                     settings.scale),
       switch_option("--no-scale", "Solve in the problem's own units", settings.scale, false),
       switch_option("--adapt", "Solve to --tol, adapting rho and polishing (with no noise and no budget)",
                     settings.adapt),
       switch_option("--no-adapt", "Keep to the paper's iteration, with one rho", settings.adapt, false)});
  return {problem, method};
}

Problem ProblemChoice::load(Settings& settings) {
  if (!is_built_in() && !name_.ends_with(".toml") && !std::filesystem::is_regular_file(name_)) {
    refuse({"the problem", name_}, "lasso, regression, or a problem file FILE.toml");
  }
  for (const Argument& given : instance_flags_) {
    if (!is_built_in()) refuse(given, "left out with a problem file, which states its own problem");
    if (name_ == "regression" && given.flag == "--l1")
      refuse(given, "left out with regression, which has no penalty");
  }
  if (is_built_in()) return name_ == "lasso" ? lasso(instance_) : regression(instance_);

  ProblemFile file = read_problem_file(name_);
  checksum_ = file.checksum;
  notes_ = std::move(file.notes);
  if (!settings.rho) settings.rho = file.settings.rho;
  if (!gamma_given_) settings.gamma = file.settings.gamma;
  settings.P = std::move(file.settings.P);
  settings.Q = std::move(file.settings.Q);
  return std::move(file.problem);
}

std::string ProblemChoice::title() const {
  if (!is_built_in()) return std::filesystem::path(name_).filename().string();
  std::string title = fmt::format("{}, n = {}", name_, instance_.n);
  if (name_ == "lasso") title += fmt::format(", l1 = {:g}", instance_.l1);
  for (const auto& [name, field] : {std::pair{"density", &Instance::density},
                                    {"correlation", &Instance::correlation},
                                    {"noise variance", &Instance::noise_variance}}) {
    if (instance_.*field != Instance().*field) title += fmt::format(", {} = {:g}", name, instance_.*field);
  }
  return title;
}

Labels ProblemChoice::labels() const {
  if (!is_built_in()) return {{"problem", name_}, {"problem_checksum", fmt::format("{:016x}", checksum_)}};
  Labels labels{{"problem", name_}, {"n", instance_.n}, {"instance_seed", instance_.seed}};
  if (name_ == "lasso") labels.emplace_back("l1", instance_.l1);
  labels.insert(labels.end(), {{"density", instance_.density},
                               {"correlation", instance_.correlation},
                               {"noise_variance", instance_.noise_variance}});
  return labels;
}

}  // namespace siadmm::cli
