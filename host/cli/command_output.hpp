#pragma once

#include "cli/options.hpp"
#include "cli/terminal.hpp"
#include "report/output_table.hpp"

namespace siadmm::cli {

inline constexpr const char* kWhereWarningsAre = "the `warnings` of --json and of the files in --out";

/// Where a command's work goes: its folder, its checkpoints, and the terminal with its progress bar.
class CommandOutput {
 public:
  /// The folder is taken when the work starts, so that bad input leaves nothing behind. `notes` are told
  /// then.
  CommandOutput(const OutputFlags& flags, Cluster& cluster, std::vector<std::string> notes = {});

  /// Tells the forecast's time at the start, if that is long. A command that takes the method's settings also
  /// tells its warnings and its advice.
  Execution execution(bool takes_settings = true);
  Observer observer();

  void note(const std::vector<std::string>& notes) const;

  /// Prints the results and writes the files. Each is tried even if the other fails, so nothing is lost.
  void deliver(const std::string& text, const io::Json& json, const std::vector<std::string>& warnings,
               const std::function<void(const io::OutputDirectory&)>& write_files);

  /// For --dry-run: prints the forecast after the text, or within the JSON.
  void print_forecast(const Forecast& forecast, const std::string& text, io::Json json) const;

 private:
  void start();

  const OutputFlags& flags_;
  Cluster& cluster_;
  std::vector<std::string> notes_;
  bool started_ = false;
  std::optional<io::OutputDirectory> folder_;
  ProgressBar bar_;
};

/// Such as "cpu (AMD EPYC, AVX2), 2 threads, f32".
std::string describe_machine(const Settings& settings, const std::string& hardware, int ranks = 1);

}  // namespace siadmm::cli
