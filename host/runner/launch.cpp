#include "runner/launch.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "environment.hpp"
#include "require.hpp"

namespace siadmm::runner {
namespace {

constexpr const char* kBuildWithMpi =
    "build again with Open MPI installed and SIADMM_WITH_MPI=ON, which pip reads from the environment";

/// In the shell of `srun --pty`, the step's other tasks have ended. A step that is launched from there
/// inherits its variable, but no terminal.
bool is_in_interactive_shell() {
  const int task = number_in("SLURM_TASK_PID");
  if (number_in("SLURM_PTY_PORT") < 0 || number_in("SLURM_PROCID") > 0 || task == ::getpid()) return false;
  std::error_code unknown;
  const std::string input = std::filesystem::read_symlink(fmt::format("/proc/{}/fd/0", task), unknown);
  return unknown || input.starts_with("/dev/pts/");
}

}  // namespace

// An mpirun comes first, because its ranks inherit the variables of a Slurm step around it. A batch script's
// own process has no step.
Launch Launch::from_environment() {
  const int of_step = number_in("SLURM_STEP_NUM_TASKS");
  if (const int rank = number_in("OMPI_COMM_WORLD_RANK"); rank >= 0)
    return {Link::mpirun, rank, number_in("OMPI_COMM_WORLD_SIZE")};
  if (is_in_interactive_shell()) return {};
  if (const int rank = number_in("PMI_RANK"); rank >= 0) return {Link::pmi, rank, number_in("PMI_SIZE")};
  if (const int rank = number_in("PMIX_RANK"); rank >= 0) return {Link::pmix, rank, of_step};
  return {Link::none, 0, std::max(1, of_step)};
}

// Many sites give every srun PMIx, so there the tasks may well be meant to be independent.
std::string Launch::refusal_without_mpi() const {
  if (tasks < 2 || link == Link::none || link == Link::pmix) return {};
  return fmt::format("this build has no MPI, so every rank would repeat the same work; {}", kBuildWithMpi);
}

std::string Launch::advice_when_alone(bool has_mpi) const {
  if (tasks < 2) return {};
  const char* cure = !has_mpi             ? kBuildWithMpi
                     : link == Link::none ? "launch with srun --mpi=pmix, or mpirun"
                                          : "launch with the mpirun of the MPI that siadmm was built with";
  return fmt::format(
      "{} tasks were started that cannot reach each other, so each does all of the work. To share it, {}. "
      "Tasks that are meant to be independent each need {}, and an {} of their own",
      tasks, cure, spell_switch("alone"), spell("out"));
}

}  // namespace siadmm::runner
