#pragma once

#include <ftgc/events.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <functional>
#include <mutex>
#include <queue>
#include <utility>
#include <vector>

#include "runtime/record/pause_recorder.h"
#include "runtime/record/timeline.h"
#include "runtime/record/utilisation.h"

namespace ftgc::detail::record {

// Records when pauses happened and what threads spent time on, in under 200 KiB for any run.
class PauseHistory : public Listener {
 public:
  using Duration = std::chrono::nanoseconds;
  static constexpr std::size_t kThreadEventKinds =
      static_cast<std::size_t>(ThreadEvent::Kind::handshake) + 1;

  struct Summary {
    Timeline timeline;
    std::vector<MinimumUtilisation> utilisation;            // windows from 100 µs to 10 s
    std::array<Duration, kThreadEventKinds> thread_time{};  // indexed by ThreadEvent::Kind
  };

  using Requested = PauseRecorder::Requested;

  explicit PauseHistory(TimePoint start, Requested requested = Requested::left_out)
      : start_(start), requested_(requested) {
    using namespace std::chrono_literals;
    for (Duration decade = 100us; decade < 10s; decade *= 10) {
      for (const int multiple : {1, 2, 5})
        state_.summary.utilisation.emplace_back(decade * multiple);
    }
    state_.summary.utilisation.emplace_back(10s);
  }

  void on_stop(const CollectionEvent& event) override {
    if (event.reason == CollectionEvent::Reason::requested && requested_ == Requested::left_out) {
      return;
    }
    const std::lock_guard lock(mutex_);
    for (const Pause& pause : event.pauses) add(pause.requested, pause.resumed);
  }

  void on_thread_event(const ThreadEvent& event) override {
    const std::lock_guard lock(mutex_);
    state_.summary.thread_time.at(static_cast<std::size_t>(event.kind)) += event.end - event.start;
    if (event.kind == ThreadEvent::Kind::handshake) add(event.start, event.end);
  }

  // Of what it has heard so far.
  [[nodiscard]] Summary summary() const {
    std::unique_lock lock(mutex_);
    State state = state_;
    lock.unlock();
    while (!state.unordered.empty()) state.account_for_earliest();
    return std::move(state.summary);
  }

 private:
  // A collection tells of its pauses when it ends, so handshakes may be told of before them.
  static constexpr std::size_t kHeldBack = 32;
  using Interval = std::pair<Duration, Duration>;

  struct State {
    // A pause may be requested during another, and time that both cover counts once.
    void account_for_earliest() {
      const auto [start, end] = unordered.top();
      unordered.pop();
      if (end <= accounted) return;
      for (auto& window : summary.utilisation) window.add(std::max(start, accounted), end);
      accounted = end;
    }

    std::priority_queue<Interval, std::vector<Interval>, std::greater<>> unordered;
    Duration accounted{};
    Summary summary;
  };

  void add(TimePoint start, TimePoint end) {
    state_.summary.timeline.add({std::max<Duration>(start - start_, {}), end - start});
    state_.unordered.emplace(start - start_, end - start_);
    if (state_.unordered.size() > kHeldBack) state_.account_for_earliest();
  }

  const TimePoint start_;
  const Requested requested_;
  mutable std::mutex mutex_;  // never held across a safepoint, so attached threads may wait on it
  State state_;
};

}  // namespace ftgc::detail::record
