// Standard output is for results. Everything else goes to standard error.
#pragma once

#include <chrono>
#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

namespace siadmm::cli {

/// A result that cannot be written is a MachineError.
void print(const std::string& text);

/// Lines such as "warning: ...", each distinct message once.
void tell(const char* kind, const std::vector<std::string>& messages);

/// The same, but a long list is cut short.
void tell_a_few(const char* kind, std::vector<std::string> messages, const char* where_all_are);

/// One line of a summary, with the values in a column.
std::string labelled(const char* label, const std::string& value);

std::string with_commas(std::uint64_t count);
std::string as_duration(double seconds);

/// Work that takes longer is announced, and reports its progress to a log.
inline constexpr double kSecondsOfLongWork = 60;

/// On a terminal, a bar with the time left, which leaves no trace. In a log, a line now and then for long
/// work.
class ProgressBar {
 public:
  explicit ProgressBar(bool quiet);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() { clear(); }

  /// Returns false once the user has interrupted.
  bool update(double fraction);
  void clear();

 private:
  using Clock = std::chrono::steady_clock;

  bool quiet_;
  bool on_terminal_;
  double seconds_between_lines_ = 5;  // in a log; it grows
  bool drawn_ = false;
  double first_fraction_ = HUGE_VAL;  // a resumed run starts part of the way along
  Clock::time_point start_;
  Clock::time_point drawn_at_;
};

/// SIGINT and SIGTERM end the program at once until poll_interrupt is first called, as there is nothing to
/// report yet. After that they ask the work to stop, and another, a second or more later, ends it at once.
void catch_signals();

bool poll_interrupt();

}  // namespace siadmm::cli
