// How long work is carried out. Nothing here changes a result.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include <optional>
#include "siadmm/export.hpp"

namespace siadmm {

namespace runner {
class Ranks;
}

/// The processes that mpirun or srun started. If there is only this one, nothing of MPI starts. A program
/// makes one. It starts and ends MPI, unless the program has started it already.
class SIADMM_API Cluster {
 public:
  struct Alone {};

  Cluster();
  /// This process by itself, whatever started it.
  explicit Cluster(Alone);
  ~Cluster();

  static bool is_built_in();
  /// What leads() would say, from the launcher's variables and without starting MPI.
  static bool would_lead();
  int size() const;
  /// Rank 0 leads: it deals out the work, keeps the checkpoints, and alone gets the results.
  bool leads() const;

  /// How to launch, if a launcher started several tasks that cannot reach each other. Otherwise empty.
  std::string launch_advice() const;

  /// Tells the others that this rank makes no more calls, as the destructor does. A failure fails the call
  /// that they are in.
  void leave(const std::string& failure = {});

  runner::Ranks& ranks() const { return *ranks_; }  ///< For the library's own use.

 private:
  std::unique_ptr<runner::Ranks> ranks_;
};

/// What can be said of the work before it starts.
struct Forecast {
  std::vector<std::string> warnings = {};  ///< Of the machine and the settings, and then of each result.
  double samples_drawn = 0;                ///< Of each loss, summed over the replications.
  double memory_bytes = 0;                 ///< An estimate of one process's peak.
  /// An estimate; NaN for work that stops at a tolerance. Only a dry run calls a callback to time it, so
  /// elsewhere that makes it NaN too.
  double seconds = 0;
  std::vector<std::string> notes = {};  ///< As in Result.
  /// The estimate for the same work in automatic mini-batches, if some of it could take them and does not.
  std::optional<double> seconds_in_minibatches = {};
};

struct Execution {
  /// A folder to save the work in, on rank 0. One that holds saved work is refused unless `resume` is set,
  /// and then if its settings were others.
  std::filesystem::path checkpoints = {};
  bool resume = false;
  double checkpoint_seconds = 10;

  /// To share the work with other ranks, each of which makes the same call.
  Cluster* cluster = nullptr;

  /// Called once, when the input has been checked and nothing has been written.
  std::function<void(const Forecast&)> on_start = {};
};

}  // namespace siadmm
