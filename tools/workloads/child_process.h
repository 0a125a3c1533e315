// Runs work in a process of its own, so that its peak memory, and any crash, are its own.
#pragma once

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <exception>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>

namespace ftgc::workloads {

struct ChildResult {
  enum class Status : std::uint8_t { done, failed, timed_out };

  Status status = Status::done;
  std::string output;  // what the work returned, or why it failed
};

struct ChildOptions {
  std::optional<std::chrono::duration<double>> timeout{};
  std::function<void()> on_tick{};  // called in the parent, about ten times a second
};

namespace child_process {

inline bool write_all(int pipe, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = write(pipe, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    bytes.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(written, 0)));
  }
  return true;
}

// Reads to the end of the pipe, and returns false if time ran out first.
inline bool read_all(int pipe, const ChildOptions& options, std::string& output) {
  const auto start = std::chrono::steady_clock::now();
  std::array<char, 4096> buffer{};
  while (!options.timeout || std::chrono::steady_clock::now() - start < *options.timeout) {
    pollfd wanted{.fd = pipe, .events = POLLIN, .revents = 0};
    if (poll(&wanted, 1, 100) <= 0) {
      if (options.on_tick) options.on_tick();
      continue;
    }
    const ssize_t size = read(pipe, buffer.data(), buffer.size());
    if (size > 0) {
      output.append(buffer.data(), static_cast<std::size_t>(size));
    } else if (size == 0 || errno != EINTR) {
      return true;
    }
  }
  return false;
}

// The status of a child whose output is the message of an exception.
inline constexpr int kThrew = 70;

[[noreturn]] inline void be_child(int pipe, const std::function<std::string(int)>& work) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  try {
    _exit(write_all(pipe, work(pipe)) ? 0 : 1);
  } catch (const std::exception& error) {
    write_all(pipe, error.what());
  } catch (...) {
    write_all(pipe, "an unknown exception");
  }
  _exit(kThrew);
}

inline ChildResult judge(int status, std::string output) {
  if (WIFSIGNALED(status)) {
    return {ChildResult::Status::failed,
            std::string("ended by a signal: ") + strsignal(WTERMSIG(status))};
  }
  const int code = WEXITSTATUS(status);
  if (code == 0) return {ChildResult::Status::done, std::move(output)};
  if (code != kThrew) output = "exited with status " + std::to_string(code);
  return {ChildResult::Status::failed, std::move(output)};
}

// `work` is given the pipe to its parent.
inline ChildResult run(const std::function<std::string(int)>& work, const ChildOptions& options) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot make a pipe");
  }
  std::fflush(nullptr);
  const pid_t child = fork();
  if (child == 0) be_child(ends[1], work);
  const int fork_error = errno;
  close(ends[1]);
  std::string output;
  const bool finished = child > 0 && read_all(ends[0], options, output);
  close(ends[0]);
  if (child < 0) throw std::system_error(fork_error, std::generic_category(), "cannot fork");

  if (!finished) kill(child, SIGKILL);
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  if (!finished) return {ChildResult::Status::timed_out, "timed out"};
  return judge(status, std::move(output));
}

}  // namespace child_process

// Forks, and returns the bytes that `work` returns in the child, or the message of what it throws.
// The child runs no exit handlers, and dies if its parent does.
inline ChildResult run_in_child(const std::function<std::string()>& work,
                                const ChildOptions& options = {}) {
  return child_process::run([&](int /*pipe*/) { return work(); }, options);
}

}  // namespace ftgc::workloads
