#pragma once

#include <ftgc/events.h>

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <mutex>

#include "runtime/record/histogram.h"

namespace ftgc::detail::record {

inline constexpr std::size_t kPhases = static_cast<std::size_t>(Phase::destroy) + 1;

// Trivially copyable.
struct PauseRecord {
  std::uint64_t collections = 0;
  std::uint64_t collected = 0;
  std::uint64_t backstops = 0;
  Histogram all;  // the next three together
  Histogram first;
  Histogram second;
  Histogram handshakes;    // threads stopped outside a collection
  Histogram to_safepoint;  // the start of each pause of a collection, until all threads had stopped
  std::array<std::chrono::nanoseconds, kPhases> phase_time{};  // indexed by Phase
};

// Add it to the runtime for the measured part of a run. Its memory is fixed.
class PauseRecorder : public Listener {
 public:
  // Whether to record the collections that `collect` and `collect_step` ask for.
  enum class Requested : std::uint8_t { recorded, left_out };

  explicit PauseRecorder(Requested requested = Requested::recorded) : requested_(requested) {}

  void on_stop(const CollectionEvent& event) override {
    if (event.reason == CollectionEvent::Reason::requested && requested_ == Requested::left_out)
      return;
    const std::lock_guard lock(mutex_);
    ++record_.collections;
    record_.collected += event.collected;
    if (event.reason == CollectionEvent::Reason::backstop) ++record_.backstops;
    Histogram* kind = &record_.first;
    for (const Pause& pause : event.pauses) {
      record_.all.record(pause.resumed - pause.requested);
      record_.to_safepoint.record(pause.stopped - pause.requested);
      kind->record(pause.resumed - pause.requested);
      kind = &record_.second;
    }
    for (const PhaseTime& time : event.phases) {
      record_.phase_time[static_cast<std::size_t>(time.phase)] += time.end - time.start;
    }
  }

  void on_thread_event(const ThreadEvent& event) override {
    if (event.kind != ThreadEvent::Kind::handshake) return;
    const std::lock_guard lock(mutex_);
    record_.all.record(event.end - event.start);
    record_.handshakes.record(event.end - event.start);
  }

  [[nodiscard]] PauseRecord record() const {
    const std::lock_guard lock(mutex_);
    return record_;
  }

 private:
  const Requested requested_;
  mutable std::mutex mutex_;  // never held across a safepoint, so attached threads may wait on it
  PauseRecord record_;
};

}  // namespace ftgc::detail::record
