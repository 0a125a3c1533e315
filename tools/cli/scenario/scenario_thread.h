#pragma once

#include <ftgc/runtime.h>
#include <ftgc/threads.h>

#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>

namespace ftgc::cli {

// A thread that runs one job at a time for a caller who waits. Whichever of the two is idle is
// detached: a drop of a running thread's object would wait for that thread's next safepoint, and
// the state line would then depend on timing.
class ScenarioThread {
 public:
  explicit ScenarioThread(Runtime& runtime) : thread_([this, &runtime] { serve(runtime); }) {}
  ~ScenarioThread() {
    const Detach waiting;
    set_state(State::ending);
    thread_.join();
  }
  ScenarioThread(const ScenarioThread&) = delete;
  ScenarioThread& operator=(const ScenarioThread&) = delete;

  // Throws what `job` throws.
  void run(std::function<void()> job) {
    const Detach waiting;
    job_ = std::move(job);
    set_state(State::busy);
    wait_while(State::busy);
    if (error_) std::rethrow_exception(std::exchange(error_, nullptr));
  }

 private:
  enum class State { idle, busy, ending };

  void serve(Runtime& runtime) {
    // The thread attaches only with its first job in hand, and stays known to the runtime until it
    // ends, so that it owns its objects in between.
    if (wait_while(State::idle) == State::ending) return;
    const Attach attach(runtime);
    for (State next = State::busy; next == State::busy;) {
      try {
        job_();
      } catch (...) {
        error_ = std::current_exception();
      }
      const Detach waiting;
      set_state(State::idle);
      next = wait_while(State::idle);
    }
  }

  void set_state(State state) {
    const std::lock_guard lock(mutex_);
    state_ = state;
    changed_.notify_one();
  }

  State wait_while(State state) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return state_ != state; });
    return state_;
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  State state_ = State::idle;
  // These two belong to the thread while it is busy, and otherwise to the caller.
  std::function<void()> job_;
  std::exception_ptr error_;
  std::thread thread_;
};

}  // namespace ftgc::cli
