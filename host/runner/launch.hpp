// What mpirun or srun says in the environment. Reading it is safe, whereas starting MPI ends the process if
// the launcher's protocol is not the library's, or if an earlier command in the same task has used MPI.
#pragma once

#include <cstdint>
#include <string>

namespace siadmm::runner {

struct Launch {
  /// How the tasks can find each other.
  enum class Link : std::uint8_t { none, mpirun, pmix, pmi };
  static constexpr int kUnknown = -1;

  static Launch from_environment();

  bool needs_mpi() const { return link != Link::none && tasks != 1; }
  /// Why a build without MPI cannot go on, if it cannot.
  std::string refusal_without_mpi() const;
  /// How to launch instead, for a process that finds itself alone. Empty if it was meant to be.
  std::string advice_when_alone(bool has_mpi) const;

  Link link = Link::none;
  int rank = 0;
  int tasks = 1;  // PMIx has no variable for this, so outside Slurm it is unknown
};

}  // namespace siadmm::runner
