#include "cli/terminal.hpp"

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <ctime>

#include "cli/command.hpp"

namespace siadmm::cli {
namespace {

std::atomic<bool> polling;
std::atomic<long> signalled_at_ms;

void on_signal(int /*number*/) {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  const long now_ms = 1 + now.tv_sec * 1000 + now.tv_nsec / 1'000'000;
  // Launchers often deliver one signal twice, to the process and to its group.
  long first = 0;
  if (!polling || (!signalled_at_ms.compare_exchange_strong(first, now_ms) && now_ms - first >= 1000))
    _exit(kInterrupted);
}

}  // namespace

void catch_signals() {
  struct sigaction action {};
  action.sa_handler = on_signal;
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  std::signal(SIGXFSZ, SIG_IGN);  // a file-size limit is then a failed write, reported like a full disk
}

bool poll_interrupt() {
  polling = true;
  return signalled_at_ms != 0;
}

}  // namespace siadmm::cli
