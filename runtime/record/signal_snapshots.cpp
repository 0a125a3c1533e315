#include "runtime/record/signal_snapshots.h"

#include <absl/strings/str_cat.h>
#include <ftgc/profile.h>
#include <ftgc/snapshot.h>
#include <pthread.h>
#include <semaphore.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <exception>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>

#include "gc/report/reporter.h"
#include "runtime/observe/quote.h"
#include "threads/system/keep_errno.h"
#include "threads/system/signals.h"
#include "threads/system/this_thread.h"
#include "threads/wait_scope.h"

namespace ftgc::detail::record {
namespace {

class SnapshotTaker {
 public:
  explicit SnapshotTaker(int signal) : signal_(signal) {
    sem_init(&requests_, 0, 0);
    const SignalsBlocked blocked;
    std::thread([this] { serve(); }).detach();
  }

  // A child of fork has neither the thread nor, perhaps, the mutex.
  [[nodiscard]] bool is_in_this_process() const noexcept { return process_ == getpid(); }
  // Safe in a signal handler.
  void request() noexcept { sem_post(&requests_); }

  void aim(Runtime* runtime, std::optional<FilePattern> files,
           std::optional<FilePattern> profiles) noexcept {
    // The snapshot that holds the mutex may need a pause, or the single lock.
    const WaitScope waiting;
    const std::lock_guard lock(mutex_);
    runtime_ = runtime;
    files_ = std::move(files);
    profiles_ = std::move(profiles);
  }

 private:
  void serve() noexcept {
    name_this_thread("ftgc-snapshot");
    is_hidden_from_listeners = true;
    // The host's threads may all block the signal.
    sigset_t ours;
    sigemptyset(&ours);
    sigaddset(&ours, signal_);
    pthread_sigmask(SIG_UNBLOCK, &ours, nullptr);
    for (;;) {
      if (sem_wait(&requests_) != 0) continue;
      try {
        if (const std::optional<std::string> name = write_one()) {
          reporter().report(Diagnostic::Kind::debug,
                            [&] { return "wrote the heap snapshot " + printable(*name); });
        }
      } catch (const std::exception&) {
        report_host_exception("writing", "a heap snapshot");
      }
    }
  }

  std::optional<std::string> write_one() {
    const std::lock_guard lock(mutex_);
    if (!files_) return std::nullopt;
    std::string name = files_->name(++serial_);
    if (profiles_) {
      replace_file(profiles_->name(serial_),
                   [&](const std::string& part) { write_heap_profile(*runtime_, part); });
    }
    const HeapSnapshot snapshot(*runtime_);
    replace_file(name, [&](const std::string& part) { snapshot.write(part); });
    return name;
  }

  const pid_t process_ = getpid();
  const int signal_;
  sem_t requests_{};
  std::mutex mutex_;  // held while a snapshot is taken, so that the runtime outlasts it
  Runtime* runtime_ = nullptr;
  std::optional<FilePattern> files_;
  std::optional<FilePattern> profiles_;
  std::uint64_t serial_ = 0;
};

constinit Atomic<SnapshotTaker*> snapshot_taker;

SnapshotTaker* taker_of_this_process() noexcept {
  SnapshotTaker* taker = snapshot_taker.load();
  return taker != nullptr && taker->is_in_this_process() ? taker : nullptr;
}

void on_snapshot_signal(int /*signal*/) {
  const KeepErrno keep_errno;
  if (SnapshotTaker* taker = taker_of_this_process()) taker->request();
}

}  // namespace

void catch_snapshot_signal(int signal) {
  struct sigaction action{};
  if (sigaction(signal, nullptr, &action) != 0 || signal == SIGKILL || signal == SIGSTOP) {
    throw Error(absl::StrCat("ftgc: the option snapshot_signal is ", signal,
                             ", which is no signal that can be caught"));
  }
  if (action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN &&
      action.sa_handler != on_snapshot_signal) {
    throw Error(absl::StrCat("ftgc: the option snapshot_signal is ", signal, " (",
                             strsignal(signal), "), which the host handles itself; name another"));
  }
  if (taker_of_this_process() == nullptr) snapshot_taker.store(new SnapshotTaker(signal));
  action = {};
  action.sa_handler = on_snapshot_signal;
  action.sa_flags = SA_RESTART;
  sigaction(signal, &action, nullptr);
}

void begin_signal_snapshots(Runtime& runtime, FilePattern files,
                            std::optional<FilePattern> profiles) noexcept {
  if (SnapshotTaker* taker = taker_of_this_process())
    taker->aim(&runtime, std::move(files), std::move(profiles));
}

void end_signal_snapshots() noexcept {
  if (SnapshotTaker* taker = taker_of_this_process())
    taker->aim(nullptr, std::nullopt, std::nullopt);
}

}  // namespace ftgc::detail::record
