// The real program, in a process of its own.
#pragma once

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <nlohmann/json.hpp>
#include <sstream>
#include <thread>

#include "tests/support/checks.hpp"

namespace siadmm::test {

struct Outcome {
  int code;  // 128 + the signal, if one ended it
  std::string out;
  std::string err;
  double peak_bytes = 0;  // of resident memory

  nlohmann::json json() const { return nlohmann::json::parse(out); }
};

class Process {
 public:
  /// `prefix` is shell text that leads up to the program, and ends in `exec` or a launcher.
  Process(const Scratch& folder, const std::string& arguments, const std::string& prefix = "exec") {
    const std::string command =
        "cd '" + (folder / "").string() + "' && " + prefix + " '" SIADMM_PROGRAM "' " + arguments;
    const std::string out = streams_ / "out";
    const std::string err = streams_ / "err";
    id_ = ::fork();
    if (id_ != 0) return;
    ::dup2(::open(out.c_str(), O_WRONLY | O_CREAT, 0600), STDOUT_FILENO);
    ::dup2(::open(err.c_str(), O_WRONLY | O_CREAT, 0600), STDERR_FILENO);
    ::execl("/bin/sh", "sh", "-c", command.c_str(), nullptr);
    ::_exit(127);
  }
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process() {
    if (!has_ended()) stop_with(SIGKILL);
  }

  bool has_ended() { return ended_ = ended_ || ::wait4(id_, &status_, WNOHANG, &usage_) == id_; }

  /// Returns false if the process ends first.
  template <class Condition>
  bool wait_until(const Condition& condition) {
    while (!condition()) {
      if (has_ended()) return false;
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    return true;
  }

  Outcome stop_with(int signal) {
    if (!has_ended()) ::kill(id_, signal);
    return wait();
  }

  Outcome wait() {
    ended_ = ended_ || ::wait4(id_, &status_, 0, &usage_) == id_;
    return {WIFEXITED(status_) ? WEXITSTATUS(status_) : 128 + WTERMSIG(status_), read_text(streams_ / "out"),
            read_text(streams_ / "err"), 1024 * static_cast<double>(usage_.ru_maxrss)};
  }

 private:
  Scratch streams_;
  pid_t id_ = 0;
  int status_ = 0;
  rusage usage_{};
  bool ended_ = false;
};

class Program : public ::testing::Test {
 protected:
  Outcome siadmm(const std::string& arguments, const std::string& prefix = "exec") const {
    const Outcome outcome = Process(folder_, arguments, prefix).wait();
    expect_only_own_flags(arguments, outcome.err);
    return outcome;
  }

  std::string text_of(const std::string& name) const { return read_text(folder_ / name); }

  /// Every file under a folder, by its path there.
  std::map<std::string, std::string> files_in(const std::string& name) const {
    std::map<std::string, std::string> files;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(folder_ / name)) {
      if (entry.is_regular_file())
        files[entry.path().lexically_relative(folder_ / name)] = read_text(entry.path());
    }
    return files;
  }

  int saved_parts(const std::string& name) const {
    int count = 0;
    std::error_code absent;
    for (const auto& entry : std::filesystem::directory_iterator(folder_ / name / "checkpoint", absent))
      count += entry.path().extension() == ".part" ? 1 : 0;
    return count;
  }

  Scratch folder_;

 private:
  /// Every test holds the program's messages to this: a flag that they name was typed, or is one of the
  /// command's.
  void expect_only_own_flags(const std::string& arguments, const std::string& messages) const {
    const std::string command = arguments.substr(0, arguments.find(' '));
    if (command.empty() || command.starts_with('-')) return;
    std::istringstream lines(messages);
    for (std::string line; std::getline(lines, line);) {
      for (std::size_t at = 0;
           line.starts_with("siadmm: ") && (at = line.find(" --", at)) != std::string::npos; ++at) {
        const std::string flag =
            line.substr(at + 1, line.find_first_not_of("-abcdefghijklmnopqrstuvwxyz1", at + 1) - at - 1);
        const std::string_view before = std::string_view(line).substr(0, at);
        if (before.ends_with("srun") || before.ends_with("siadmm fit") ||
            arguments.find(flag) != std::string::npos)
          continue;
        const auto [help, is_new] = helps_.try_emplace(command);
        if (is_new) help->second = Process(folder_, command + " --help").wait().out;
        EXPECT_THAT(help->second.substr(0, help->second.find("Examples:")),
                    ::testing::ContainsRegex("[ ,]" + flag + "[ ,\n]"))
            << line;
      }
    }
  }

  mutable std::map<std::string, std::string> helps_;
};

/// A Process's prefix that starts so many ranks.
inline std::string mpirun(int ranks) {
  return "OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_btl=self,vader "
         "exec " SIADMM_MPIEXEC " --oversubscribe -n " +
         std::to_string(ranks);
}

inline void expect_failure(const Outcome& outcome, int code, const std::string& message) {
  EXPECT_EQ(outcome.code, code) << outcome.err;
  EXPECT_THAT(outcome.err, ::testing::HasSubstr(message));
}

}  // namespace siadmm::test
