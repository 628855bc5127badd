#pragma once

#include "cli/options.hpp"
#include "siadmm/run.hpp"

namespace siadmm::cli {

/// The one problem that `run` and `compare` work on: a built-in one, or a file.
class ProblemChoice {
 public:
  /// With --method and --rho, which go into the settings.
  std::vector<OptionGroup> options(Settings& settings);

  /// A file's [solver] table fills in the settings that no flag gave.
  Problem load(Settings& settings);

  std::string title() const;
  const std::vector<std::string>& notes() const { return notes_; }

  /// The settings that name the problem. For a file they hold a checksum of all that was read.
  Labels labels() const;

 private:
  bool is_built_in() const { return name_ == "lasso" || name_ == "regression"; }

  std::string name_;
  Instance instance_;
  std::vector<Argument> instance_flags_;
  bool gamma_given_ = false;
  std::uint64_t checksum_ = 0;
  std::vector<std::string> notes_;
};

}  // namespace siadmm::cli
