#include <optional>

#include "cli/command.hpp"
#include "cli/terminal.hpp"
#include "siadmm/error.hpp"
#include "siadmm/execution.hpp"

namespace siadmm::cli {
namespace {

struct Ending {
  ExitCode code;
  std::string failure = {};
};

/// Makes the cluster if the command runs. MPI starts only for a command that shares its work.
Ending run_command(int argc, char** argv, std::optional<Cluster>& cluster) try {
  const std::unique_ptr<Command> command = parse_arguments(argc, argv, Cluster::would_lead());
  if (!command) return {kDone};
  if (!command->uses_ranks())
    return {Cluster::would_lead() ? command->run(cluster.emplace(Cluster::Alone())) : kDone};
  if (const std::string advice = cluster.emplace().launch_advice(); !advice.empty())
    tell("warning", {advice});
  return {command->run(*cluster)};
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
  std::optional<Cluster> cluster;
  const cli::Ending ending = cli::run_command(argc, argv, cluster);
  // Rank 0 speaks for all, and gives the exit status.
  const bool leads = cluster ? cluster->leads() : Cluster::would_lead();
  if (leads && !ending.failure.empty()) cli::tell("error", {ending.failure});
  if (cluster) cluster->leave(ending.failure);
  return leads ? ending.code : cli::kDone;
} catch (const std::exception& error) {
  siadmm::cli::tell("error", {error.what()});
  return siadmm::cli::kMachineFailed;
}
