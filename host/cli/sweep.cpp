#include <fmt/core.h>

#include "cli/command_output.hpp"
#include "report/sweep.hpp"

namespace siadmm::cli {
namespace {

std::vector<std::string> cell_warnings(const std::vector<SweepCell>& cells) {
  std::vector<std::string> warnings;
  for (const SweepCell& cell : cells) {
    if (!cell.result) continue;
    for (const std::string& warning : cell.result->warnings) {
      warnings.push_back(
          fmt::format("{} at n = {}, rho = {:.4g}: {}", name_of(cell.method), cell.n, cell.rho, warning));
    }
  }
  return warnings;
}

class SweepCommand final : public Command {
 public:
  Help help() const override {
    return {"sweep", "A grid over n, rho, l1 and method",
            "  siadmm sweep lasso --n 100,1000 --l1 0.01:1:5 --samples 1e5 --out sweep/\n"
            "  siadmm sweep lasso --n 10:1e5:9 --method si-admm,sadm0 --dry-run\n"
            "  mpirun -n 8 siadmm sweep lasso --n 1e3:1e5:5 --rho 5,20 --out big/ --resume\n\n"
            "A LIST is comma-separated, and FROM:TO:COUNT in it gives COUNT log-spaced values."};
  }

  std::vector<OptionGroup> options() override {
    const OptionGroup grid{
        "Grid",
        {{"problem", "NAME", "lasso or regression", [this](const Argument& a) { set_family(a); }},
         {"--n", "LIST", "Dimensions (100)", [this](const Argument& a) { grid_.n = to_counts(a); }},
         {"--rho", "LIST", "Values of rho (the preset's)",
          [this](const Argument& a) { grid_.rho = to_reals(a); }},
         {"--l1", "LIST", "Lasso weights, which share their samples (0.1)",
          [this](const Argument& a) { set_l1(a); }},
         {"--method", "LIST", "Of " + choices_of<Method>() + " (si-admm)",
          [this](const Argument& a) { set_methods(a); }},
         count_option("--instance-seed", "The seed of the problems themselves (0)", grid_.instance_seed),
         switch_option("--dry-run", "Print the cells, samples, memory and estimated time, and stop",
                       dry_run_)}};
    OptionGroup budget = budget_options(settings_);
    budget.options.push_back(count_option("--reps", "Replications of each cell (16)", settings_.reps));
    return {grid, tuning_options(settings_), budget, machine_options(settings_),
            output_options(flags_, true)};
  }

  bool uses_ranks() const override { return true; }

  ExitCode run(Cluster& cluster) override {
    CommandOutput output(flags_, cluster);
    const Execution execution = output.execution();
    const SweepResult done = dry_run_ ? plan_sweep(grid_, settings_, execution)
                                      : sweep(grid_, settings_, execution, output.observer());
    if (!cluster.leads()) return kDone;
    Settings placed = done.settings;
    if (placed.threads == 0) placed.threads = available_cores();
    const std::string cells = fmt::format("of {} replications on {}", placed.reps,
                                          describe_machine(placed, done.hardware, cluster.size()));
    if (dry_run_) return print_plan(done, cells);

    const report::OutputTable table = report::sweep_table(done.cells)
                                          .select({"n", "rho", "l1", "method", "status", "samples",
                                                   "error_mean", "error_std_error", "solve_seconds"});
    output.deliver(fmt::format("{} cells {}\n\n{}", done.cells.size(), cells, report::to_text(table)),
                   report::to_json(done), cell_warnings(done.cells),
                   [&](const io::OutputDirectory& out) { report::write_sweep_files(out, done); });
    return exit_code(done.status);
  }

 private:
  void set_family(const Argument& a) {
    if (a.text != "lasso" && a.text != "regression") refuse({"the problem", a.text}, "lasso or regression");
    grid_.family = to_enum<Problem::Family>(a);
  }

  void set_l1(const Argument& a) {
    if (grid_.family == Problem::Family::regression)
      refuse(a, "left out with regression, which has no penalty");
    grid_.l1 = to_reals(a);
  }

  void set_methods(const Argument& a) {
    std::vector<Method> methods;
    for (const Argument& item : to_items(a)) methods.push_back(to_enum<Method>(item));
    grid_.method = without_repeats(methods);
  }

  ExitCode print_plan(const SweepResult& plan, const std::string& cells) const {
    report::OutputTable table{{"n", "rho", "l1", "method", "outer", "samples"}};
    for (const SweepCell& c : plan.cells)
      table.rows.push_back({c.n, c.rho, c.l1, name_of(c.method), c.outer, c.samples});
    const Forecast& f = plan.forecast;
    io::Json json = report::json_head();
    json.update({{"settings", io::settings_json(plan)},
                 {"cells", report::to_json(table)},
                 {"samples_drawn", f.samples_drawn},
                 {"memory_bytes", f.memory_bytes},
                 {"estimated_seconds", f.seconds}});
    print(flags_.json ? io::dump(json)
                      : fmt::format("{}\ncells    {} {}\nsamples  {:.3g} a block in all; cells that differ "
                                    "only in l1 share theirs\n"
                                    "memory   about {:.1f} MB for the largest batch\ntime     about {}, "
                                    "estimated from a brief trial\n",
                                    report::to_text(table), table.rows.size(), cells, f.samples_drawn,
                                    f.memory_bytes / 1e6, as_duration(f.seconds)));
    return kDone;
  }

  Grid grid_;
  Settings settings_;
  OutputFlags flags_;
  bool dry_run_ = false;
};

}  // namespace

std::unique_ptr<Command> make_sweep() { return std::make_unique<SweepCommand>(); }

}  // namespace siadmm::cli
