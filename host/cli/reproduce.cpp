#include "report/reproduce.hpp"

#include <fmt/core.h>

#include "cli/command_output.hpp"
#include "siadmm/error.hpp"

namespace siadmm::cli {
namespace {

class ReproduceCommand final : public Command {
 public:
  Help help() const override {
    return {"reproduce", "The paper's tables and figures, beside ours",
            "  siadmm reproduce --out paper/\n"
            "  siadmm reproduce --quick --out quick/"};
  }

  std::vector<OptionGroup> options() override {
    std::vector<OptionGroup> groups = setting_options(options::kReproduce, settings_);
    options_in(groups, options::Section::budget)
        .push_back(switch_option("--quick", "Leave out the longest rows", quick_));
    groups.push_back(output_options(flags_, true));
    return groups;
  }

  bool uses_ranks() const override { return !flags_.alone; }

  ExitCode run(Cluster& cluster) override {
    if (flags_.files.path.empty()) throw InvalidInput("--out is missing: name the folder for the report");
    CommandOutput output(flags_, cluster);
    const Reproduction r = reproduce(settings_, quick_, output.execution(false), output.observer());
    if (!cluster.leads()) return kDone;

    io::Json json = report::json_head();
    json.update({{"status", name_of(r.status)}, {"settings", io::settings_json(r)}});
    std::string text = "interrupted\n";
    if (r.status == Status::ok) {
      const report::OutputTable lasso = report::lasso_table(r);
      const report::OutputTable regression = report::regression_table(r);
      json.update({{"hardware", r.hardware},
                   {"table1", report::to_json(lasso)},
                   {"table2", report::to_json(regression)}});
      text = fmt::format("{} replications on {}\n\nLASSO\n{}\nRegression\n{}", settings_.reps,
                         describe_machine(r.settings, r.hardware, cluster.size()),
                         report::to_text(lasso.select({"method", "n", "rho", "samples", "paper_error",
                                                       "error_mean", "tuned_error_mean", "verdict"})),
                         report::to_text(regression.select({"method", "n", "samples", "paper_error",
                                                            "error_mean", "tuned_error_mean", "verdict"})));
    }
    output.deliver(text, json, {}, [&](const io::OutputDirectory& out) {
      if (r.status == Status::ok) report::write_reproduction(out, r);
    });
    return exit_code(r.status);
  }

 private:
  Settings settings_;
  OutputFlags flags_;
  bool quick_ = false;
};

}  // namespace

std::unique_ptr<Command> make_reproduce() { return std::make_unique<ReproduceCommand>(); }

}  // namespace siadmm::cli
