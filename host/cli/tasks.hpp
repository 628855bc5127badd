// Which of a launcher's tasks carry out a command that does not share its work. They cannot ask each other,
// since MPI starts only once in a task and a later command may need it.
#pragma once

#include <filesystem>
#include <string>

namespace siadmm::cli {

class Task {
 public:
  Task(int argc, const char* const* argv);

  /// Whether rank 0 is known to have been given these very arguments, and so does the work and speaks for it.
  bool repeats_rank_0() const;
  /// The same, or at least the same script. That is enough for the help, and for `info`.
  static bool has_script_of_rank_0();
  /// Returns false if another task of this launch has taken on the same command for this folder.
  bool claim(const std::filesystem::path& folder) const;

 private:
  std::string arguments_;
};

}  // namespace siadmm::cli
