// All that the pacer is told: how things stand, and how each piece of work went.
#pragma once

#include <ftgc/events.h>
#include <ftgc/options.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "gc/pacer/constants.h"

namespace ftgc::detail::pacer {

using Reason = CollectionEvent::Reason;

// How far `one` is above `other`, or 0.
constexpr std::size_t excess(std::size_t one, std::size_t other) noexcept {
  return one - std::min(one, other);
}

enum class Work : std::uint8_t {
  none,
  young,
  middle,           // `gil`: two generations
  increment,        // `gil-incremental`
  promotion,        // `gil-incremental`: the young objects become old untested
  candidate_roots,  // `concurrent`: what lies around old objects whose count has dropped
  start_pass,       // `concurrent`: a young collection, whose pause starts a scan
  batch,            // `concurrent`: some of a scan's candidates
  full,
  refusal,  // of an allocation at the hard limit
};

// What the host has asked for.
struct Config {
  Mode mode = Mode::stw;
  Thresholds thresholds{};
  bool has_default_thresholds = true;
  unsigned growth_percent = Options{}.heap_growth_percent;
  std::size_t soft_limit = 0;  // for both, 0 is none
  std::size_t hard_limit = 0;
  Duration pause_goal = Options{}.pause_goal;
  Duration interval{};  // of the timer; 0 is never
  std::size_t most_workers = 1;
};

struct Measurements {
  [[nodiscard]] std::size_t objects() const noexcept { return young + middle + old; }

  Config config{};
  Time now{};

  // In bytes.
  std::size_t heap = 0;
  std::size_t live = 0;            // at the last measurement, or the least heap since
  std::size_t largest_block = 0;   // that was allocated in or just before this pass
  std::size_t resident = 0;        // of the process; 0 if it is not known
  std::size_t least_resident = 0;  // since the last pass

  // Of the heap, what is dead but waits for the thread that it is bound to. It is not in `live`.
  std::size_t at_home = 0;

  // The live heap when passes began to leave custom-traced objects unread, or 0.
  std::size_t unread_since = 0;

  // In tracked objects.
  std::size_t young = 0;
  std::size_t middle = 0;
  std::size_t old = 0;
  std::size_t fewest_objects = 0;  // since the last collection

  // `gil`: what its second and third thresholds are compared with.
  std::size_t young_collections = 0;
  std::size_t middle_collections = 0;

  // Work that is under way.
  bool is_another_collecting = false;            // or is to be asked to
  bool has_garbage_left = false;                 // to be destroyed in slices
  bool has_drops_left = false;                   // from drop_later
  std::size_t dropped_in_last_slice = SIZE_MAX;  // objects, if that was not enough
  bool has_background = false;  // a thread that can do the next piece of either, or of the scan
  std::size_t overruns = 0;     // so far: times that a thread's own garbage outlasted its slice
  struct Scan {
    bool is_running = false;
    bool has_freed = false;
    std::size_t heap_at_start = 0;
    std::size_t objects_at_start = 0;
    std::size_t work_done = 0;
    std::size_t bytes_freed = 0;
  } scan{};

  // The thread that asks.
  std::size_t own_young = 0;
  std::size_t own_candidate_roots = 0;
  std::size_t own_growth = 0;  // in bytes, since it was last throttled
  std::size_t wanted = 0;      // bytes that would take the heap past the hard limit, if any
  Work tried = Work::none;     // the last collection that it ran to make room for them
};

// What the searches from some candidate roots cost.
struct SearchCost {
  void add(const SearchCost& other) noexcept {
    roots += other.roots;
    work += other.work;
    cut_short += other.cut_short;
    largest = std::max(largest, other.largest);
  }

  std::size_t roots = 0;
  std::size_t work = 0;
  std::size_t cut_short = 0;  // searches that went further than the reach
  std::size_t largest = 0;    // the most work of any other
};

struct Report {
  Work work = Work::none;
  Reason reason = Reason::allocation;
  Measurements before{};

  std::size_t examined = 0;
  std::size_t survivors = 0;
  std::size_t collected = 0;
  std::size_t reborn = 0;     // young objects that its finalizers and destructors made
  std::size_t live_work = 0;  // of reading the survivors and their edges
  Duration pause{};           // the work in the first, without the time to reach the safepoint
  Time resumed{};             // when the last pause ended

  bool ends_pass = false;
  std::uint32_t unread_types = 0;  // the flags of those that the pass had to leave unread
  std::size_t peak_heap = 0;       // during a concurrent pass

  // Of an increment.
  std::size_t young_survivors = 0;
  double marking_work = 0;
  double closure_work = 0;

  // Of a short pause in `concurrent`.
  struct Parallel {
    std::size_t workers = 1;       // threads that offered to test
    std::size_t busy_workers = 0;  // those that found any work
    std::size_t most_by_one = 0;   // work of the busiest
    std::size_t untested = 0;      // young objects that became old all the same
    std::size_t candidate_roots_left = 0;
    SearchCost searches{};
  } parallel{};
};

// A whole pass over the heap, whether it was one collection or many.
struct Pass {
  Reason reason = Reason::requested;
  Time start{};
  std::size_t heap = 0;  // this and the next two are as it started
  std::size_t live = 0;
  std::size_t resident = 0;
  std::size_t collected = 0;  // objects
  std::size_t freed = 0;      // bytes
  Duration length{};
  Duration live_cost{};  // of reading what is alive, which the next pass must do again
};

}  // namespace ftgc::detail::pacer
