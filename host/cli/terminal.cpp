#include "cli/terminal.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <set>

#include "siadmm/error.hpp"

namespace siadmm::cli {

void print(const std::string& text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw MachineError(fmt::format("cannot write to standard output: {}", std::strerror(errno)));
  }
}

void tell_a_few(const char* kind, std::vector<std::string> messages, const char* where_all_are) {
  constexpr std::size_t kMost = 12;
  messages.erase(std::unique(messages.begin(), messages.end()), messages.end());
  if (const std::size_t count = messages.size(); count > kMost) {
    messages.resize(kMost - 1);
    messages.push_back(fmt::format("and {} more, which are in {}", count - messages.size(), where_all_are));
  }
  tell(kind, messages);
}

void tell(const char* kind, const std::vector<std::string>& messages) {
  static std::set<std::string> told;
  for (const std::string& message : messages) {
    if (told.insert(message).second)
      std::fputs(fmt::format("siadmm: {}: {}\n", kind, message).c_str(), stderr);
  }
}

std::string labelled(const char* label, const std::string& value) {
  return fmt::format("{:<11}{}\n", label, value);
}

std::string with_commas(std::uint64_t count) {
  std::string digits = std::to_string(count);
  for (std::size_t at = digits.size(); at > 3; at -= 3) digits.insert(at - 3, ",");
  return digits;
}

std::string as_duration(double seconds) {
  if (seconds < 100) return fmt::format("{:.{}f} s", seconds, seconds < 0.1 ? 3 : seconds < 10 ? 2 : 0);
  return seconds < 6000 ? fmt::format("{:.1f} min", seconds / 60) : fmt::format("{:.1f} h", seconds / 3600);
}

ProgressBar::ProgressBar(bool quiet) : quiet_(quiet), on_terminal_(::isatty(STDERR_FILENO) != 0) {}

bool ProgressBar::update(double fraction) {
  constexpr int kWidth = 30;
  const Clock::time_point now = Clock::now();
  if (fraction < first_fraction_) {
    first_fraction_ = fraction;
    start_ = drawn_at_ = now;
  }
  const double spent = std::chrono::duration<double>(now - start_).count();
  const double since_drawn = std::chrono::duration<double>(now - drawn_at_).count();
  if (quiet_ || fraction <= first_fraction_ || since_drawn < (on_terminal_ ? 0.2 : seconds_between_lines_))
    return !poll_interrupt();

  const double left = std::max(0.0, spent * (1 - fraction) / (fraction - first_fraction_));
  drawn_at_ = now;
  if (on_terminal_) {
    const std::string done(std::clamp(static_cast<int>(kWidth * fraction), 0, kWidth), '#');
    std::fputs(
        fmt::format("\r[{:.<{}}] {:3.0f}%  {} left\033[K", done, kWidth, 100 * fraction, as_duration(left))
            .c_str(),
        stderr);
    drawn_ = true;
  } else if (spent + left > kSecondsOfLongWork) {
    constexpr double kLongestSilence = 600;
    tell("progress", {fmt::format("{:.0f}% after {}, about {} left", 100 * fraction, as_duration(spent),
                                  as_duration(left))});
    seconds_between_lines_ = std::min(kLongestSilence, 1.5 * seconds_between_lines_);
  }
  return !poll_interrupt();
}

void ProgressBar::clear() {
  if (drawn_) std::fputs("\r\033[K", stderr);
  drawn_ = false;
}

}  // namespace siadmm::cli
