#include "cli/command.hpp"
#include "cli/signals.hpp"
#include "cli/terminal.hpp"
#include "siadmm/error.hpp"
#include "siadmm/execution.hpp"

namespace siadmm::cli {
namespace {

struct Ending {
  ExitCode code;
  std::string failure = {};
};

Ending run_command(int argc, char** argv, Cluster& cluster) try {
  const std::unique_ptr<Command> command = parse_arguments(argc, argv, cluster.leads());
  if (const std::string advice = cluster.launch_advice(); command && command->uses_ranks() && !advice.empty())
    tell("warning", {advice});
  return {command && (cluster.leads() || command->uses_ranks()) ? command->run(cluster) : kDone};
} catch (const InvalidInput& error) {
  return {kBadInput, error.what()};
} catch (const std::bad_alloc&) {
  return {kMachineFailed, kOutOfMemory};
} catch (const std::exception& error) {
  return {kMachineFailed, error.what()};
}

}  // namespace
}  // namespace siadmm::cli

int main(int argc, char** argv) try {
  using namespace siadmm;
  cli::catch_signals();
  Cluster cluster;
  const cli::Ending ending = cli::run_command(argc, argv, cluster);
  // Rank 0 speaks for all, and gives the exit status.
  if (cluster.leads() && !ending.failure.empty()) cli::tell("error", {ending.failure});
  cluster.leave(ending.failure);
  return cluster.leads() ? ending.code : cli::kDone;
} catch (const std::exception& error) {
  siadmm::cli::tell("error", {error.what()});
  return siadmm::cli::kMachineFailed;
}
