#include "control.hpp"

#include <unistd.h>

#include <utility>

namespace siadmm::python {
namespace {

/// Ends a call whose outcome nobody waits for.
[[noreturn]] void give_up() { throw std::runtime_error("interrupted"); }

}  // namespace

std::vector<std::string> Control::take_warnings() {
  const std::scoped_lock lock(mutex_);
  return std::exchange(warnings_, {});
}

void Control::post_warnings(std::vector<std::string> warnings) {
  const std::scoped_lock lock(mutex_);
  warnings_ = std::move(warnings);
}

void Control::watch_every(double seconds, nb::handle watch) {
  seconds_between_looks_ = seconds;
  watch_ = watch;
}

bool Control::report(double fraction) {
  fraction_ = fraction;
  if (watch_.is_valid() && !has_reached(State::stopping) && since_look_.seconds() >= seconds_between_looks_) {
    try {
      with_gil([&] { watch_(); });
    } catch (const nb::python_error&) {
      from_watch_ = std::current_exception();
      move_to(State::stopping);
    }
    since_look_.lap();
  }
  return !has_reached(State::stopping);
}

void Control::without_gil(const std::function<void()>& work) {
  std::exception_ptr failure;
  PyThreadState* const thread = PyEval_SaveThread();
  try {
    work();
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  while (has_reached(State::orphaned)) ::pause();
  PyEval_RestoreThread(thread);
  if (from_watch_) failure = std::exchange(from_watch_, nullptr);
  if (failure) std::rethrow_exception(failure);
}

void Control::with_gil(const std::function<void()>& work) const {
  if (has_reached(State::abandoned)) give_up();
  const nb::gil_scoped_acquire gil;
  if (!gil.is_valid()) give_up();
  work();
}

Output::Output(nb::handle keywords, Control& control, bool checkpointed)
    : control_(control), options_{.path = {}, .checkpointed = checkpointed} {
  const Fields read{keywords};
  read("out", options_.path);
  read("force", options_.force);
  read("resume", options_.resume);
  read("checkpoint_seconds", checkpoint_seconds_);
}

void Output::take_folder() {
  if (!has_folder() || folder_) return;
  if (control_.has_reached(Control::State::stopping)) give_up();  // before `force` removes anything
  folder_.emplace(options_);
}

Execution Output::execution() {
  return {.checkpoints = has_folder() ? options_.checkpoints() : "",
          .resume = options_.resume,
          .checkpoint_seconds = checkpoint_seconds_,
          .on_start = [this](const Forecast& forecast) {
            take_folder();
            control_.post_warnings(forecast.warnings);
          }};
}

Observer Output::observer() {
  return [this](const Progress& progress) {
    take_folder();
    return control_.report(progress.fraction);
  };
}

nb::object Output::deliver(const FileWriter& write) try {
  if (folder_) control_.without_gil([&] { write(*folder_); });
  return nb::none();
} catch (const MachineError& error) {
  return to_python(std::string_view(error.what()));
}

}  // namespace siadmm::python
