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

#include "tools/cli/pauses/timeline.h"
#include "tools/cli/pauses/utilisation.h"

namespace ftgc::cli {

// Records when pauses happened and what threads spent time on, in under 200 KiB for any run.
// Requested collections are the harness's own, and are left out.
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

  explicit PauseHistory(TimePoint start) : start_(start) {
    using namespace std::chrono_literals;
    for (Duration decade = 100us; decade < 10s; decade *= 10) {
      for (const int multiple : {1, 2, 5}) summary_.utilisation.emplace_back(decade * multiple);
    }
    summary_.utilisation.emplace_back(10s);
  }

  void on_stop(const CollectionEvent& event) override {
    if (event.reason == CollectionEvent::Reason::requested) return;
    const std::lock_guard lock(mutex_);
    for (const Pause& pause : event.pauses) add(pause.requested, pause.resumed);
  }

  void on_thread_event(const ThreadEvent& event) override {
    const std::lock_guard lock(mutex_);
    summary_.thread_time.at(static_cast<std::size_t>(event.kind)) += event.end - event.start;
    if (event.kind == ThreadEvent::Kind::handshake) add(event.start, event.end);
  }

  [[nodiscard]] Summary finish() {
    const std::lock_guard lock(mutex_);
    while (!unordered_.empty()) account_for_earliest();
    return summary_;
  }

 private:
  // A collection tells of its pauses when it ends, so handshakes may be told of before them.
  static constexpr std::size_t kHeldBack = 32;
  using Interval = std::pair<Duration, Duration>;

  void add(TimePoint start, TimePoint end) {
    summary_.timeline.add({std::max<Duration>(start - start_, {}), end - start});
    unordered_.emplace(start - start_, end - start_);
    if (unordered_.size() > kHeldBack) account_for_earliest();
  }

  // A pause may be requested during another, and time that both cover counts once.
  void account_for_earliest() {
    const auto [start, end] = unordered_.top();
    unordered_.pop();
    if (end <= accounted_) return;
    for (auto& window : summary_.utilisation) window.add(std::max(start, accounted_), end);
    accounted_ = end;
  }

  const TimePoint start_;
  std::mutex mutex_;  // never held across a safepoint, so attached threads may wait on it
  std::priority_queue<Interval, std::vector<Interval>, std::greater<>> unordered_;
  Duration accounted_{};
  Summary summary_;
};

}  // namespace ftgc::cli
