#include <fmt/core.h>

#include "cli/command_output.hpp"
#include "report/sweep.hpp"

namespace siadmm::cli {
namespace {

class SweepCommand final : public Command {
 public:
  Help help() const override {
    return {
        "sweep", "A grid over n, l1, density, correlation, noise, samples, rho and method",
        "  siadmm sweep lasso --n 100,1000 --l1 0.01:1:5 --samples 1e5 --out sweep/\n"
        "  siadmm sweep lasso --n 200 --density 0.02,0.1,0.5 --samples-per-n 100:3000:4 --l1 1 --out map/\n"
        "  siadmm sweep lasso --n 10:1e5:9 --method si-admm,sadm0 --dry-run\n"
        "  mpirun -n 8 siadmm sweep lasso --n 1e3:1e5:5 --rho 5,20 --out big/ --resume\n\n"
        "A LIST is comma-separated, and FROM:TO:COUNT in it gives COUNT log-spaced values."};
  }

  std::vector<OptionGroup> options() override {
    OptionGroup problem = instance_options(instance_, &grid_);
    problem.options.insert(problem.options.begin(), {"problem", "NAME", "lasso or regression",
                                                     [this](const Argument& a) { set_family(a); }});
    Option& l1 = *std::ranges::find(problem.options, "--l1", &Option::name);
    l1.set = [this, set = l1.set](const Argument& a) {
      if (grid_.family == Problem::Family::regression)
        refuse(a, "left out with regression, which has no penalty");
      set(a);
    };
    std::vector<OptionGroup> groups = setting_options(options::kSweep, settings_, &grid_);
    options_in(groups, options::Section::budget)
        .push_back(switch_option("--dry-run",
                                 "Print the cells, samples, memory, estimated time and warnings, and stop",
                                 dry_run_));
    groups.insert(groups.begin(), problem);
    groups.push_back(output_options(flags_, true));
    return groups;
  }

  bool uses_ranks() const override { return true; }

  ExitCode run(Cluster& cluster) override {
    CommandOutput output(flags_, cluster);
    const Execution execution = output.execution();
    grid_.instance_seed = instance_.seed;
    grid_.exact_lasso = !flags_.files.path.empty();  // for the report
    const SweepResult done = dry_run_ ? plan_sweep(grid_, settings_, execution)
                                      : sweep(grid_, settings_, execution, output.observer());
    if (!cluster.leads()) return kDone;
    Settings placed = done.settings;
    if (placed.threads == 0) placed.threads = default_threads();
    const std::string cells = fmt::format("of {} replications on {}", placed.reps,
                                          describe_machine(placed, done.hardware, cluster.size()));
    if (dry_run_) {
      const report::OutputTable table = report::plan_table(done.cells);
      output.print_forecast(
          done.forecast,
          fmt::format("{}\ncells    {} {}; those that differ only in l1 share their samples\n",
                      report::to_text(report::for_reading(table, done, {"outer", "samples"})),
                      done.cells.size(), cells),
          report::plan_json(done));
      return kDone;
    }

    const report::OutputTable table =
        report::for_reading(report::sweep_table(done.cells), done,
                            {"status", "samples", "error_mean", "error_std_error", "solve_seconds"});
    output.deliver(fmt::format("{} cells {}\n\n{}", done.cells.size(), cells, report::to_text(table)),
                   report::to_json(done), {},
                   [&](const io::OutputDirectory& out) { report::write_sweep_files(out, done); });
    const std::vector<std::string> warnings =
        report::all_warnings(done);  // the forecast's were told at the start
    tell_a_few("warning", {warnings.begin() + std::ssize(done.forecast.warnings), warnings.end()},
               kWhereWarningsAre);
    return exit_code(done.status);
  }

 private:
  void set_family(const Argument& a) {
    if (a.text != "lasso" && a.text != "regression") refuse({"the problem", a.text}, "lasso or regression");
    grid_.family = to_enum<Problem::Family>(a);
  }

  Instance instance_;  // for those of its settings that are no axis
  Grid grid_;
  Settings settings_;
  OutputFlags flags_;
  bool dry_run_ = false;
};

}  // namespace

std::unique_ptr<Command> make_sweep() { return std::make_unique<SweepCommand>(); }

}  // namespace siadmm::cli
