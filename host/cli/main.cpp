#include <optional>

#include "cli/command.hpp"
#include "cli/tasks.hpp"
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
  const Task task(argc, argv);
  const std::unique_ptr<Command> command = parse_arguments(argc, argv, !Task::has_script_of_rank_0());
  if (!command) return {kDone};
  if (command->uses_ranks()) {
    if (const std::string advice = cluster.emplace().launch_advice(); !advice.empty())
      tell("warning", {advice});
    return {command->run(*cluster)};
  }
  if (command->is_a_query() ? Task::has_script_of_rank_0() : task.repeats_rank_0()) return {kDone};
  if (!task.claim(command->folder())) {
    tell("note", {"another task was given the same command, and writes its results"});
    return {kDone};
  }
  return {command->run(cluster.emplace(Cluster::Alone()))};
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
  // Rank 0 speaks for all that share its work, and gives the exit status.
  const bool leads = cluster ? cluster->leads() : !cli::Task(argc, argv).repeats_rank_0();
  if (leads && !ending.failure.empty()) cli::tell("error", {ending.failure});
  if (cluster) cluster->leave(ending.failure);
  return leads ? ending.code : cli::kDone;
} catch (const std::exception& error) {
  siadmm::cli::tell("error", {error.what()});
  return siadmm::cli::kMachineFailed;
}
