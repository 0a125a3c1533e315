// What a test needs to put its threads in one order, with no sleeps.
#pragma once

#include <ftgc/ftgc.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>

namespace ftgc::test {

// Stays attached, and keeps its critical sections, until `done` holds.
template <class Condition>
void poll_until(Condition done) {
  while (!done()) {
    safepoint();
    std::this_thread::yield();
  }
}

// Keeps its core meanwhile, as work does.
inline void compute_for(std::chrono::microseconds length) {
  const auto end = std::chrono::steady_clock::now() + length;
  while (std::chrono::steady_clock::now() < end) {
  }
}

// Opens after `count` arrivals, and stays open.
class Gate {
 public:
  explicit Gate(int count = 1) : missing_(count) {}

  void arrive() {
    const std::lock_guard lock(mutex_);
    if (--missing_ == 0) opened_.notify_all();
  }
  bool is_open() {
    const std::lock_guard lock(mutex_);
    return missing_ <= 0;
  }

  // The three ways to wait: detached, at safepoints, and attached but reaching none.
  void wait() {
    const Detach waiting;
    block();
  }
  void poll() {
    poll_until([this] { return is_open(); });
  }
  void block() {
    std::unique_lock lock(mutex_);
    opened_.wait(lock, [this] { return missing_ <= 0; });
  }

  void arrive_and_wait() {
    arrive();
    wait();
  }

 private:
  std::mutex mutex_;
  std::condition_variable opened_;
  int missing_;
};

// A thread that is joined from inside a Detach. It is attached if it is given a runtime.
class Thread {
 public:
  template <class Body>
  explicit Thread(Body body) : thread_(std::move(body)) {}
  template <class Body>
  Thread(Runtime& runtime, Body body)
      : thread_([&runtime, run = std::move(body)]() mutable {
          const Attach attach(runtime);
          run();
        }) {}
  Thread(Thread&&) noexcept = default;
  ~Thread() { join(); }

  void join() {
    if (!thread_.joinable()) return;
    const Detach waiting;
    thread_.join();
  }

 private:
  std::thread thread_;
};

// An attached thread that repeats one step, with a safepoint between, for as long as it lives.
class Repeater {
 public:
  template <class Step>
  Repeater(Runtime& runtime, Step step)
      : thread_(runtime, [this, step]() mutable {
          while (!stop_.load(std::memory_order_relaxed)) {
            step();
            steps_.fetch_add(1, std::memory_order_relaxed);
            safepoint();
            std::this_thread::yield();
          }
        }) {}
  ~Repeater() { stop_.store(true, std::memory_order_relaxed); }

  // Relaxed, so that asking orders nothing and hides no race.
  [[nodiscard]] long steps() const { return steps_.load(std::memory_order_relaxed); }

 private:
  std::atomic<bool> stop_{false};
  std::atomic<long> steps_{0};
  Thread thread_;
};

// Whether a thread is parked on a Mutex, or on an object's critical section.
inline bool has_waiter(const void* mutex) {
  constexpr unsigned kHasWaiters = 2;
  const auto* bits = static_cast<const unsigned char*>(mutex);
  return (__atomic_load_n(bits, __ATOMIC_RELAXED) & kHasWaiters) != 0;
}
inline bool has_waiter(const Object& object) {
  return has_waiter(&detail::header_of(&object)->ob_mutex);
}

}  // namespace ftgc::test
