#include "siadmm/predict.hpp"

#include <fmt/core.h>

#include "cli/table_options.hpp"
#include "cli/terminal.hpp"
#include "io/atomic_file.hpp"
#include "siadmm/error.hpp"

namespace siadmm::cli {
namespace {

class PredictCommand final : public Command {
 public:
  Help help() const override {
    return {"predict", "Apply a fit to other rows",
            "  siadmm fit examples/houses.csv --target price --standardize --cv 10 --out fit/\n"
            "  siadmm predict fit/fit.json examples/houses.csv > predictions.csv\n\n"
            "Columns are matched by name, in any order, and the others are never read."};
  }

  std::vector<OptionGroup> options() override {
    return {{"Files",
             {text_option("fit", "FIT.json", "What siadmm fit wrote", fit_path_),
              text_option("data", "FILE", "The rows to predict", data_path_),
              text_option("--out", "FILE", "Write the CSV here, not to standard output", out_),
              switch_option("--force", "Replace the file that --out names", force_)}},
            table_format_options(table_)};
  }

  std::filesystem::path folder() const override {
    if (out_.empty()) return {};
    const std::filesystem::path parent = std::filesystem::absolute(out_).parent_path();
    std::error_code absent;
    return std::filesystem::is_directory(parent, absent) ? parent : "";
  }

  ExitCode run(Cluster& /*cluster*/) override {
    if (!out_.empty()) check_out();
    const SavedFit fit = read_fit(fit_path_);
    const Predictions predictions = predict_file(fit, data_path_, table_);
    tell("note", predictions.notes);
    if (fit.status != Status::ok)
      tell("warning", {fmt::format("the status of this fit is \"{}\"", name_of(fit.status))});
    std::string csv = "prediction\n";
    // A dropped row keeps its line, and readers would pass over an empty one.
    for (const double value : predictions.values)
      csv += std::isnan(value) ? "NA\n" : fmt::format("{}\n", value);
    out_.empty() ? print(csv) : io::write_file(out_, csv);
    return kDone;
  }

 private:
  void check_out() const {
    namespace fs = std::filesystem;
    const auto refuse_out = [&](const char* cause) {
      throw InvalidInput(fmt::format("--out {}: {}", out_, cause));
    };
    std::error_code error;
    const fs::path out = out_;
    if (fs::is_directory(out, error) || !out.has_filename()) refuse_out("it is a folder; name a file");
    if (out.has_parent_path() && !fs::is_directory(out.parent_path(), error))
      refuse_out("its folder does not exist");
    if (!fs::exists(fs::symlink_status(out, error))) return;
    if (fs::equivalent(out, data_path_, error) || fs::equivalent(out, fit_path_, error))
      refuse_out("it is one of the inputs; name another file");
    if (!fs::is_regular_file(fs::symlink_status(out, error)))
      refuse_out("it is not a plain file; redirect standard output instead");
    if (!force_) refuse_out("it exists; add --force to replace it");
  }

  std::string fit_path_;
  std::string data_path_;
  std::string out_;
  bool force_ = false;
  TableOptions table_;
};

}  // namespace

std::unique_ptr<Command> make_predict() { return std::make_unique<PredictCommand>(); }

}  // namespace siadmm::cli
