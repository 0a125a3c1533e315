#pragma once

#include <sys/types.h>

#include <chrono>
#include <csignal>
#include <optional>
#include <string>
#include <vector>

namespace ftgc::cli {

// This process was told to end. Whoever catches it raises the signal again.
struct Interrupted {
  int signal;
};

// A user's command, with all the processes that it starts. None of them outlives this object.
class ProcessGroup {
 public:
  // No shell reads `command`. `variables` are NAME=VALUE, and replace those of the environment. Its
  // output goes to our standard error if `shows_output`. Throws if it cannot be started.
  ProcessGroup(std::vector<std::string> command, std::vector<std::string> variables,
               bool shows_output);
  ~ProcessGroup();
  ProcessGroup(const ProcessGroup&) = delete;
  ProcessGroup& operator=(const ProcessGroup&) = delete;

  // Returns when something has happened, or `longest` has passed. Throws Interrupted.
  void wait(std::chrono::milliseconds longest);
  // Sends SIGTERM, and SIGKILL to those that are left after a while.
  void stop() noexcept;

  // As waitpid gives it, once the command itself has ended.
  [[nodiscard]] std::optional<int> status() const { return status_; }
  // The end of what they wrote to standard error, or to both if it is shown.
  [[nodiscard]] const std::string& last_words() const { return last_words_; }

 private:
  // Makes signals readable while it lives.
  class SignalReader {
   public:
    SignalReader();
    ~SignalReader();
    SignalReader(const SignalReader&) = delete;
    SignalReader& operator=(const SignalReader&) = delete;

    sigset_t mask_before{};
    int descriptor = -1;
  };

  void poll_once(std::chrono::milliseconds longest) noexcept;
  bool read_output() noexcept;
  void reap() noexcept;

  SignalReader signals_;
  bool shows_output_;
  int output_ = -1;
  pid_t leader_ = 0;
  bool is_empty_ = false;
  int interruption_ = 0;
  std::optional<int> status_;
  std::string last_words_;
};

}  // namespace ftgc::cli
