#include "tools/cli/pauses/process_group.h"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <string_view>
#include <system_error>
#include <utility>

#include "workloads/child_process.h"

namespace ftgc::cli {
namespace {

constexpr std::chrono::seconds kGrace{5};
constexpr std::size_t kLastWordsBytes = 4096;

std::vector<char*> pointers_to(std::vector<std::string>& words) {
  std::vector<char*> pointers(words.size() + 1);
  std::ranges::transform(words, pointers.begin(), [](std::string& word) { return word.data(); });
  return pointers;
}

void add_environment(std::vector<std::string>& variables) {
  const auto name_of = [](std::string_view text) { return text.substr(0, text.find('=')); };
  for (char** each = environ; *each != nullptr; ++each) {
    if (std::ranges::count(variables, name_of(*each), name_of) == 0) variables.emplace_back(*each);
  }
}

// Every run must get the same input, and only a file can be read again.
bool rewind_input() {
  static const off_t start = lseek(STDIN_FILENO, 0, SEEK_CUR);
  struct stat input{};
  return fstat(STDIN_FILENO, &input) == 0 && S_ISREG(input.st_mode) &&
         lseek(STDIN_FILENO, start, SEEK_SET) == start;
}

}  // namespace

ProcessGroup::SignalReader::SignalReader() {
  std::signal(SIGCHLD, SIG_DFL);  // were it ignored, no status could be had
  sigset_t wanted;
  sigemptyset(&wanted);
  for (const int signal : {SIGCHLD, SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE}) {
    struct sigaction action{};
    sigaction(signal, nullptr, &action);
    if (action.sa_handler != SIG_IGN) sigaddset(&wanted, signal);  // as nohup leaves SIGHUP
  }
  descriptor = signalfd(-1, &wanted, SFD_CLOEXEC | SFD_NONBLOCK);
  if (descriptor < 0) throw std::system_error(errno, std::generic_category(), "no signalfd");
  sigprocmask(SIG_BLOCK, &wanted, &mask_before);
}

ProcessGroup::SignalReader::~SignalReader() {
  close(descriptor);
  sigprocmask(SIG_SETMASK, &mask_before, nullptr);
}

ProcessGroup::ProcessGroup(std::vector<std::string> command, std::vector<std::string> variables,
                           bool shows_output)
    : shows_output_(shows_output) {
  add_environment(variables);
  const std::vector<char*> arguments = pointers_to(command);
  const std::vector<char*> environment = pointers_to(variables);
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot make a pipe");
  }
  output_ = ends[0];
  fcntl(output_, F_SETFL, O_NONBLOCK);
  // Orphans then become ours, so we can wait for them, and their time is not taken for other load.
  prctl(PR_SET_CHILD_SUBREAPER, 1);

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, ends[1], STDERR_FILENO);
  if (shows_output) {
    posix_spawn_file_actions_adddup2(&files, ends[1], STDOUT_FILENO);
  } else {
    posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  }
  if (!rewind_input()) {
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  }
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
  posix_spawnattr_setsigmask(&attributes, &signals_.mask_before);
  const int error = posix_spawnp(&leader_, arguments.front(), &files, &attributes, arguments.data(),
                                 environment.data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  close(ends[1]);
  if (error == 0) return;
  close(output_);
  throw std::system_error(error, std::generic_category(), "cannot run " + command.front());
}

ProcessGroup::~ProcessGroup() {
  stop();
  if (output_ >= 0) close(output_);
  if (interruption_ != 0) raise(interruption_);  // it stays pending until `signals_` goes
}

void ProcessGroup::wait(std::chrono::milliseconds longest) {
  poll_once(longest);
  if (interruption_ != 0) throw Interrupted{std::exchange(interruption_, 0)};
}

void ProcessGroup::stop() noexcept {
  using namespace std::chrono_literals;
  // A child that we have not reaped keeps the group's id from being used again.
  if (!is_empty_) kill(-leader_, SIGTERM);
  const auto deadline = std::chrono::steady_clock::now() + kGrace;
  while (!is_empty_) {
    if (std::chrono::steady_clock::now() >= deadline) kill(-leader_, SIGKILL);
    poll_once(100ms);
  }
  // A pipe holds 64 KiB, and a process that has left the group may write for ever.
  for (int blocks = 0; blocks < 16 && read_output(); ++blocks) {
  }
}

void ProcessGroup::poll_once(std::chrono::milliseconds longest) noexcept {
  std::array<pollfd, 2> wanted{{{signals_.descriptor, POLLIN, 0}, {output_, POLLIN, 0}}};
  poll(wanted.data(), wanted.size(), static_cast<int>(longest.count()));
  for (signalfd_siginfo signal{}; read(signals_.descriptor, &signal, sizeof signal) > 0;) {
    if (signal.ssi_signo != SIGCHLD) interruption_ = static_cast<int>(signal.ssi_signo);
  }
  read_output();
  reap();
}

bool ProcessGroup::read_output() noexcept {
  std::array<char, 4096> buffer{};
  const ssize_t size = output_ < 0 ? -1 : read(output_, buffer.data(), buffer.size());
  if (size == 0) close(std::exchange(output_, -1));
  if (size <= 0) return false;
  const std::string_view text(buffer.data(), static_cast<std::size_t>(size));
  if (shows_output_) workloads::child_process::write_all(STDERR_FILENO, text);
  last_words_ += text;
  last_words_.erase(0, last_words_.size() - std::min(last_words_.size(), kLastWordsBytes));
  return true;
}

void ProcessGroup::reap() noexcept {
  while (!is_empty_) {
    int status = 0;
    const pid_t ended = waitpid(-leader_, &status, WNOHANG);
    if (ended == 0) return;
    if (ended == leader_) status_ = status;
    is_empty_ = ended < 0;
  }
}

}  // namespace ftgc::cli
