#include "siadmm/compare.hpp"

#include <fmt/core.h>

#include "cli/command_output.hpp"
#include "cli/problem_choice.hpp"
#include "io/atomic_file.hpp"

namespace siadmm::cli {
namespace {

std::string verdict(const Comparison& c) {
  // A method that blows up magnifies any rounding, so how far apart the wrecks lie says nothing.
  const bool blew_up_alike = std::ranges::all_of(c.trials, [&](const Trial& trial) {
    const Trial& yardstick = *std::ranges::find(c.trials, trial.reps, &Trial::reps);
    return trial.status == yardstick.status &&
           (trial.status == Status::diverged || trial.difference <= *c.options.tol);
  });
  if (c.status == Status::diverged && blew_up_alike)
    return fmt::format("the method {} blew up on every back end, so there is nothing to compare",
                       name_of(c.settings.method));
  if (c.status == Status::interrupted) return "not every back end has run";
  return fmt::format(
      "the back ends {} within the tolerance {:g}\n"
      "           (difference: the largest in any replication's estimate, relative to its largest entry)",
      c.agree ? "agree" : "do not agree", *c.options.tol);
}

class CompareCommand final : public Command {
 public:
  Help help() const override {
    return {"compare", "The same run on every back end present: differences and speed",
            "  siadmm compare lasso --n 100 --outer 20\n"
            "  siadmm compare lasso --n 100 --samples 1e4 --reps 16:16384:6 --backends cpu,cuda"};
  }

  std::vector<OptionGroup> options() override {
    std::vector<OptionGroup> groups = problem_.options(settings_);
    groups.push_back(budget_options(settings_));
    groups.back().options[1].help = "Or samples a block (20,000)";
    groups.back().options.push_back({"--reps", "LIST", "Batch sizes, to find where the GPU wins (16)",
                                     [this](const Argument& a) { options_.reps = to_counts(a); }});
    groups.push_back(machine_options(settings_, false));
    groups.back().options.push_back({"--backends", "LIST",
                                     "The first is the yardstick (all present, from reference up)",
                                     [this](const Argument& a) {
                                       for (const Argument& item : to_items(a))
                                         options_.backends.push_back(item.text);
                                     }});
    groups.back().options.push_back(
        real_option("--tol", "The largest difference allowed (1e-3 in f32, 1e-8 in f64)", options_.tol));
    groups.push_back(output_options(flags_, false));
    return groups;
  }

  ExitCode run(Cluster& cluster) override {
    const Problem problem = problem_.load(settings_);
    CommandOutput output(flags_, cluster, problem_.notes());
    const Comparison c = compare(problem, settings_, options_, output.observer());
    const std::vector<std::string>& names = c.options.backends;
    const bool disagree = c.status == Status::ok && !c.agree;
    const std::string status = disagree ? "disagree" : name_of(c.status);
    report::OutputTable table{{"reps", "backend", "status", "error_mean", "difference", "setup_seconds",
                               "solve_seconds", "speed_up", "hardware"}};
    for (const Trial& t : c.trials) {
      table.rows.push_back({t.reps, t.backend, name_of(t.status), t.error_mean, t.difference, t.setup_seconds,
                            t.solve_seconds, t.speed_up, t.hardware});
    }

    io::Json settings = io::settings_json(problem_.labels(), c.settings);
    settings.erase("backend");
    settings.update({{"reps", c.options.reps}, {"backends", names}, {"tol", *c.options.tol}});
    io::Json json = report::json_head();
    json.update({{"status", status},
                 {"agree", c.agree},
                 {"tolerance", *c.options.tol},
                 {"gpu_wins_from", io::optional_json(c.gpu_wins_from)},
                 {"settings", settings},
                 {"trials", report::to_json(table)},
                 {"warnings", c.warnings}});
    std::string text = fmt::format("{}: {}, {}, against {}\n\n{}\nstatus     {}: {}\n", problem_.title(),
                                   name_of(settings_.method), name_of(settings_.precision), names[0],
                                   report::to_text(table), status, verdict(c));
    if (std::ranges::count(names, "cuda") > 0 && std::ranges::count(names, "cpu") > 0) {
      text += c.gpu_wins_from
                  ? fmt::format("crossover  the GPU wins from {} replications\n", *c.gpu_wins_from)
                  : "crossover  the CPU wins at the largest batch tried\n";
    }
    output.note(c.notes);
    output.deliver(text, json, c.warnings, [&](const io::OutputDirectory& out) {
      io::write_file(out / "compare.csv", report::to_csv(table));
      io::write_file(out / "compare.json", io::dump(json));
    });
    return disagree ? kNoAnswer : exit_code(c.status);
  }

 private:
  ProblemChoice problem_;
  Settings settings_;
  CompareOptions options_;
  OutputFlags flags_;
};

}  // namespace

std::unique_ptr<Command> make_compare() { return std::make_unique<CompareCommand>(); }

}  // namespace siadmm::cli
