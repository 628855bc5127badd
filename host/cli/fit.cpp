#include <fmt/core.h>

#include "cli/command_output.hpp"
#include "cli/table_options.hpp"
#include "report/fit.hpp"
#include "siadmm/error.hpp"

namespace siadmm::cli {
namespace {

constexpr const char* kFitOutOfMemory = "out of memory; use fewer rows, features, alphas or --threads";

/// About a dozen alphas, with the chosen one.
report::OutputTable abridged_path(const FitResult& result) {
  constexpr std::size_t kRows = 12;
  const report::OutputTable whole = report::path_table(result);
  const std::size_t stride = (whole.rows.size() + kRows - 1) / kRows;
  report::OutputTable table{whole.header};
  for (std::size_t k = 0; k < whole.rows.size(); ++k) {
    if (k % stride == 0 || k == result.chosen || k + 1 == whole.rows.size())
      table.rows.push_back(whole.rows[k]);
  }
  return table;
}

std::string summarise_fit(const FitResult& result, const FitOptions& options) {
  constexpr std::size_t kListedWithZeros = 50;
  const Fit& fit = result.path[result.chosen];
  std::string text = fmt::format("{} from {} features, {} rows, on {} ({})\n\n",
                                 report::without_controls(result.target), with_commas(result.features.size()),
                                 with_commas(result.rows), result.backend, result.hardware);
  if (result.path.size() > 1) text += report::to_text(abridged_path(result), 4) + "\n";
  report::OutputTable coefficients = report::coefficients_table(result);
  std::size_t hidden = 0;
  if (result.features.size() > kListedWithZeros) {
    hidden = std::erase_if(coefficients.rows, [](const std::vector<report::Cell>& row) {
      return std::get<double>(row[1]) == 0;
    });
  }
  text += report::to_text(coefficients, 7) +
          (hidden > 0 ? fmt::format("  and {} that are exactly 0\n\n", with_commas(hidden)) : "\n");

  text += labelled("status", name_of(result.status));
  text += labelled(
      "alpha",
      fmt::format("{:.6g}", fit.alpha) +
          (result.alpha_one_std_error
               ? fmt::format(
                     ", the best of {}-fold cross-validation; up to {:.6g} is within a standard error",
                     options.folds, *result.alpha_one_std_error)
           : result.path.size() > 1 ? ", the last of the path"
                                    : ""));
  text += labelled("objective", fmt::format("{:.9g}", fit.objective));
  text += labelled(
      "gap", fit.alpha == 0
                 ? fmt::format("{:.2g}; the relative gradient is {:.2g}", fit.duality_gap, fit.relative_gap)
                 : fmt::format("{:.2g}, or {:.2g} of the objective, after {} outer iteration{}",
                               fit.duality_gap, fit.relative_gap, fit.outer, fit.outer == 1 ? "" : "s"));
  text += labelled("time", fmt::format("{} for {} fit{}", as_duration(result.seconds),
                                       with_commas(result.fits), result.fits == 1 ? "" : "s"));
  return text;
}

/// NAME=WEIGHT,... A level's name has an = of its own, and any name may have commas.
std::map<std::string, double> to_penalty_weights(const Argument& argument) {
  std::map<std::string, double> weights;
  std::string pending;
  for (const Argument& item : to_items(argument)) {
    pending += item.text;
    const std::size_t equals = pending.rfind('=');
    char* end = nullptr;
    if (equals != std::string::npos) std::strtod(&pending[equals + 1], &end);
    if (end == nullptr || *end != '\0' || pending.back() == '=') {
      pending += ',';
      continue;
    }
    if (!weights.emplace(pending.substr(0, equals), to_real({argument.flag, pending.substr(equals + 1)}))
             .second)
      refuse(argument, "a list that has each name once");
    pending.clear();
  }
  if (!pending.empty()) refuse(argument, "a list such as age=0,region=2");
  return weights;
}

class FitCommand final : public Command {
 public:
  Help help() const override {
    return {
        "fit", "LASSO or the elastic net on your own table",
        "  siadmm fit examples/houses.csv --target price --alpha 2 --standardize\n"
        "  siadmm fit examples/houses.csv --target price --standardize --cv 10 --bootstrap 256 --out fit/\n\n"
        "It minimises RSS/(2 rows) + alpha |x|_1 with a free intercept, as scikit-learn does.\n"
        "The paper's l1, and that of `siadmm run`, is 2 alpha."};
  }

  std::vector<OptionGroup> options() override {
    const auto at_least_two = [](std::uint64_t& field) {
      return [&field](const Argument& a) {
        if ((field = to_count(a)) < 2) refuse(a, "at least 2");
      };
    };
    const auto listed = [](std::vector<std::string>& field) {
      return [&field](const Argument& a) {
        for (const Argument& item : to_items(a)) field.push_back(item.text);
      };
    };
    std::vector<OptionGroup> groups{
        {"Table",
         {text_option("data", "FILE", "CSV, TSV, LIBSVM, Matrix Market or .npy", path_),
          text_option("--target", "COLUMN", "What to predict: a name, or a number from 1", table_.target),
          {"--drop", "COLUMNS", "Columns to leave out, comma-separated", listed(table_.drop)},
          {"--categorical", "COLUMNS", "Columns of labels; each level gets an indicator",
           listed(table_.categorical)},
          text_option("--weights", "COLUMN", "Each row's weight, as scikit-learn's sample_weight",
                      table_.weights),
          text_option("--fold-groups", "COLUMN", "Rows with the same label here stay in one fold",
                      table_.fold_groups)}},
        table_format_options(table_),
        {"Fit",
         {{"--alpha", "LIST", "One weight, or several for a path (a path from alpha_max down)",
           [this](const Argument& a) { fit_.alphas = to_reals(a); }},
          count_option("--path-length", "The number of alphas when --alpha is absent (100)",
                       fit_.path_length),
          real_option("--alpha-min-ratio", "Where that path ends, as a share of alpha_max",
                      fit_.alpha_min_ratio),
          switch_option("--fixed-grid", "Never adapt that path to a ridge or to cross-validation",
                        fit_.extend_grid, false),
          real_option("--l1-ratio", "The l1 share of the penalty; the rest is ridge (1)", fit_.l1_ratio),
          switch_option("--standardize",
                        "Penalise features in units of their standard deviation, as glmnet does",
                        fit_.standardize),
          switch_option("--no-intercept", "Fit through the origin", fit_.intercept, false),
          switch_option("--positive", "Keep the coefficients at or above 0", fit_.positive),
          {"--penalty-weights", "NAME=X,...", "Multiplies a column's penalty; 0 leaves it unpenalised",
           [this](const Argument& a) { fit_.named_penalty_weights = to_penalty_weights(a); }},
          {"--cv", "K", "Pick alpha by K-fold cross-validation", at_least_two(fit_.folds)},
          {"--bootstrap", "R", "Selection frequencies and 95% intervals from R resamples",
           at_least_two(fit_.resamples)},
          enum_option<Resample>("--resample", "Whether the bootstrap takes weights as counts of rows",
                                fit_.resample),
          enum_option<FitMethod>("--method", "Coordinate descent on the CPU, or ADMM on any back end",
                                 fit_.method),
          real_option("--tol", "The duality gap to stop at, relative to the objective (1e-8)", fit_.tol),
          count_option("--outer", "The most outer iterations (50,000)", fit_.outer)}}};
    for (OptionGroup& shared : setting_options(options::kFit, fit_.machine)) {
      if (shared.title != "Machine") shared.title = "Fit";
      groups.push_back(std::move(shared));
    }
    groups.push_back(output_options(flags_, false));
    return groups;
  }

  std::filesystem::path folder() const override { return flags_.files.path; }

  ExitCode run(Cluster& cluster) override try {
    const Table table = read_table(path_, table_);
    CommandOutput output(flags_, cluster, table.notes);
    const FitResult result = fit(table, fit_, output.observer());
    // On a long path of many features, the JSON takes longer than the fit.
    const bool needs_json = flags_.json || !flags_.files.path.empty();
    const io::Json json = needs_json ? json_of(result, table) : io::Json::object();
    output.deliver(summarise_fit(result, fit_), json, result.warnings,
                   [&](const io::OutputDirectory& out) { report::write_fit_files(out, result, json); });
    return exit_code(result.status);
  } catch (const std::bad_alloc&) {
    throw OutOfMemory(kFitOutOfMemory);
  } catch (const OutOfMemory&) {
    throw OutOfMemory(kFitOutOfMemory);
  }

 private:
  io::Json json_of(const FitResult& result, const Table& table) const {
    io::Json json = report::fit_json(result);
    json["settings"].update(io::settings_json(table_, path_));
    json["dropped_rows"] = table.dropped_rows.size();
    json["notes"] = table.notes;
    return json;
  }

  std::string path_;
  TableOptions table_{.sparse = true};
  FitOptions fit_;
  OutputFlags flags_;
};

}  // namespace

std::unique_ptr<Command> make_fit() { return std::make_unique<FitCommand>(); }

}  // namespace siadmm::cli
