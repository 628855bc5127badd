#include "cli/tasks.hpp"

#include <fmt/format.h>

#include <cstdio>
#include <fstream>

#include "environment.hpp"
#include "siadmm/execution.hpp"

namespace siadmm::cli {

Task::Task(int argc, const char* const* argv)
    : arguments_(fmt::format("{}", fmt::join(argv + std::min(1, argc), argv + argc, " "))) {}

bool Task::has_script_of_rank_0() { return !Cluster::would_lead() && number_in("OMPI_NUM_APP_CTX") == 1; }

bool Task::repeats_rank_0() const { return has_script_of_rank_0() && text_in("OMPI_ARGV") == arguments_; }

// The claim outlives the work, since a task may start after another has finished. It names its owner, who may
// be given the same command again.
bool Task::claim(const std::filesystem::path& folder) const {
  const std::string launch =
      text_in("PMIX_NAMESPACE") + " " + text_in("SLURM_JOB_ID") + "." + text_in("SLURM_STEP_ID");
  const int rank = std::max(number_in("PMIX_RANK"), number_in("PMI_RANK"));
  const bool is_one_of_several = std::max({number_in("OMPI_COMM_WORLD_SIZE"), number_in("PMI_SIZE"),
                                           number_in("SLURM_STEP_NUM_TASKS")}) > 1;
  const bool is_known_to_be_shared = number_in("OMPI_NUM_APP_CTX") == 1 && text_in("OMPI_ARGV") == arguments_;
  if (folder.empty() || rank < 0 || !is_one_of_several || is_known_to_be_shared || launch == " .")
    return true;

  std::error_code ignored;  // the command itself refuses a folder that it cannot write
  std::filesystem::create_directories(folder, ignored);
  const std::filesystem::path path =
      folder / fmt::format(".siadmm-task-{:016x}", std::hash<std::string>()(launch + " " + arguments_));
  if (std::FILE* file = std::fopen(path.c_str(), "wx")) {
    fmt::print(file, "{}\n", rank);
    std::fclose(file);
    return true;
  }
  int owner = 0;
  return !std::filesystem::exists(path, ignored) || (std::ifstream(path) >> owner && owner == rank);
}

}  // namespace siadmm::cli
