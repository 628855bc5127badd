// A call runs without the GIL, and the package watches and stops it through a Control.
#pragma once

#include <atomic>
#include <mutex>

#include "io/output_directory.hpp"
#include "stopwatch.hpp"
#include "values.hpp"

namespace siadmm::python {

class Control {
 public:
  /// Each is more drastic than the last.
  enum class State {
    running,
    stopping,   // at the next look, with a checkpoint
    abandoned,  // the caller has gone on, so its functions must not be called again
    orphaned,   // the interpreter is ending, so the GIL must not be taken again
  };

  void move_to(State state) { state_ = std::max(state_.load(), state); }
  bool has_reached(State state) const { return state_ >= state; }

  /// Those of the forecast, once.
  std::vector<std::string> take_warnings();
  void post_warnings(std::vector<std::string> warnings);

  /// For a call on the caller's own thread, where signals are handled only if Python gets a turn. `watch` is
  /// borrowed. An exception from it stops the work, and comes out of without_gil().
  void watch_every(double seconds, nb::handle watch);
  /// From the observer. Returns whether to go on.
  bool report(double fraction);
  double fraction() const { return fraction_; }

  void without_gil(const std::function<void()>& work);
  /// For a call of the user's function, from any thread.
  void with_gil(const std::function<void()>& work) const;

 private:
  std::atomic<double> fraction_ = 0;
  std::atomic<State> state_ = State::running;
  std::mutex mutex_;
  std::vector<std::string> warnings_;
  nb::handle watch_;
  double seconds_between_looks_ = 0;
  Stopwatch since_look_;
  std::exception_ptr from_watch_;
};

using FileWriter = std::function<void(const io::OutputDirectory&)>;

/// Where a call's work goes. As in the program, the folder is taken only when the input has been checked.
class Output {
 public:
  Output(nb::handle keywords, Control& control, bool checkpointed);

  Execution execution();
  Observer observer();
  bool has_folder() const { return !options_.path.empty(); }

  /// Writes the files, if there is a folder. A failure is returned, so that the result is not lost with it.
  nb::object deliver(const FileWriter& write);

 private:
  void take_folder();

  Control& control_;
  io::OutputOptions options_;
  double checkpoint_seconds_ = Execution().checkpoint_seconds;
  std::optional<io::OutputDirectory> folder_;
};

}  // namespace siadmm::python
