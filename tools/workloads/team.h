#pragma once

#include <algorithm>
#include <exception>
#include <functional>
#include <latch>
#include <mutex>
#include <thread>
#include <vector>

#include "workloads/system.h"

namespace ftgc::workloads {

// What a team of new, attached threads does. Each is known by its index.
struct TeamPlan {
  unsigned threads = 1;
  std::function<void(unsigned)> prepare{};  // on each thread; not timed
  std::function<void()> ready{};            // on the caller, once all have prepared; not timed
  std::function<void(unsigned)> work{};     // on each thread, all starting together
};

// Keeps the first exception that any of several threads throws.
class FirstFailure {
 public:
  // Runs `step` unless one has failed.
  template <class Step>
  void attempt(const Step& step) noexcept {
    try {
      if (!get()) step();
    } catch (...) {
      const std::lock_guard lock(mutex_);
      if (!failure_) failure_ = std::current_exception();
    }
  }

  [[nodiscard]] std::exception_ptr get() const {
    const std::lock_guard lock(mutex_);
    return failure_;
  }

 private:
  mutable std::mutex mutex_;
  std::exception_ptr failure_;
};

// Returns the time from the common start until the last thread finished its work. Rethrows the
// first exception of any step.
template <System S>
Seconds run_team(const TeamPlan& plan) {
  FirstFailure failure;
  std::latch prepared(plan.threads);
  std::latch go(1);
  std::vector<Clock::time_point> ends(plan.threads);
  const auto member = [&](unsigned index) {
    [[maybe_unused]] const typename S::Attach attach;
    if (plan.prepare) failure.attempt([&] { plan.prepare(index); });
    {
      [[maybe_unused]] const typename S::Detach waiting;
      prepared.count_down();
      go.wait();
    }
    failure.attempt([&] { plan.work(index); });
    ends[index] = Clock::now();
  };

  std::vector<std::thread> threads;
  {
    [[maybe_unused]] const typename S::Detach waiting;
    failure.attempt([&] {
      for (unsigned index = 0; index < plan.threads; ++index) threads.emplace_back(member, index);
    });
    prepared.count_down(plan.threads - static_cast<unsigned>(threads.size()));  // any not started
    prepared.wait();
  }
  if (plan.ready) failure.attempt(plan.ready);
  Clock::time_point start;
  {
    [[maybe_unused]] const typename S::Detach waiting;
    start = Clock::now();
    go.count_down();
    for (std::thread& thread : threads) thread.join();
  }
  if (failure.get()) std::rethrow_exception(failure.get());
  return *std::max_element(ends.begin(), ends.end()) - start;
}

}  // namespace ftgc::workloads
