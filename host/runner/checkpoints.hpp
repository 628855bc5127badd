#pragma once

#include "io/json.hpp"
#include "io/output_directory.hpp"
#include "runner/saved_range.hpp"

namespace siadmm::runner {

/// What a checkpoint must have been made with.
struct Identity {
  io::Json settings;
  Settings request;  // which says whether a setting that an older checkpoint lacks was given
};

/// The folder of saved work: settings.json, and a file for each replication range of each job.
class Checkpoints {
 public:
  /// Starts a folder for these settings, or with `resume` checks that the one there was made with them, or
  /// with fewer replications. Other settings or a damaged file are refused by name, and nothing is changed.
  Checkpoints(std::filesystem::path folder, bool resume, const Identity& identity);

  /// The name of the defaults that the work in a folder was begun under. Empty if there is no such work.
  static std::string defaults_of(const std::filesystem::path& folder);

  std::filesystem::path path_of(std::size_t job, plan::Range range) const;

  /// What the folder held when it was opened, by job.
  std::map<std::size_t, std::vector<RangeHeader>> saved;

 private:
  /// Returns whether the replications have grown.
  bool check_settings(const Identity& identity) const;
  void list_ranges();

  std::filesystem::path folder_;
  io::FolderLock lock_;
};

}  // namespace siadmm::runner
