#pragma once

#include <ftgc/detail/header.h>
#include <ftgc/events.h>
#include <ftgc/stats.h>

#include <array>
#include <chrono>
#include <cstdint>
#include <mutex>
#include <span>
#include <vector>

namespace ftgc::detail {

inline constexpr std::size_t kPauseBuckets = std::tuple_size_v<decltype(Stats::pause_histogram)>;

// Relaxed: only a thread that has stopped the world adds to them, and a reader needs no order.
class PauseTotals {
 public:
  void add(std::chrono::nanoseconds length) noexcept;
  void add_to(Stats& stats) const noexcept;
  void reset() noexcept;

 private:
  std::array<Atomic<std::uint64_t>, kPauseBuckets> pauses_{};  // each counts in one bucket
  Atomic<std::chrono::nanoseconds::rep> time_;
  Atomic<std::chrono::nanoseconds::rep> longest_;
};
inline constinit PauseTotals pauses_outside_collections;

// Its lock is taken only by threads that a pause waits for, and never across a safepoint.
class Statistics {
 public:
  void record(const CollectionEvent& event) noexcept;
  // At the end of a pass over the heap that was no single collection.
  void note_pass() noexcept;
  // Of all the process's runtimes, without their shutdowns. Any thread may ask, at any time.
  [[nodiscard]] std::uint64_t full_collections_ever() const noexcept {
    return full_collections_ever_.load(relaxed);
  }
  // In a pause that these objects have made long.
  void note_long_pause(std::span<Header* const> objects) noexcept;
  template <class Change>
  void update(Change change) noexcept {
    const std::lock_guard lock(mutex_);
    change(totals_);
  }
  // With the present size of the heap.
  [[nodiscard]] Stats snapshot();

 private:
  std::mutex mutex_;
  Stats totals_;
  Atomic<std::uint64_t> full_collections_ever_;
};

// In a pause. Commonest first.
std::vector<TypeCount> count_by_type(std::span<Header* const> objects);

}  // namespace ftgc::detail
