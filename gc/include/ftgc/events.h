#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace ftgc {

using TimePoint = std::chrono::steady_clock::time_point;

// From the request to stop until threads may run again. Under the single lock it is the whole
// collection.
struct Pause {
  TimePoint requested;
  TimePoint stopped;  // no other thread can change the heap
  TimePoint resumed;
};

enum class Phase : std::uint8_t {
  select,      // choose the set
  mark_roots,  // mark what registered roots reach
  subtract,    // subtract references from inside the set
  mark,        // mark what outside references reach
  condemn,     // list the garbage
  finalize,    // clear weak references, and run their callbacks and finalizers
  recheck,     // look for resurrection
  destroy,
};
std::string_view to_string(Phase phase) noexcept;

struct PhaseTime {
  Phase phase = Phase::select;
  TimePoint start;
  TimePoint end;
};

struct CollectionEvent {
  enum class Kind : std::uint8_t {
    young,
    middle,     // `gil`: generations 0 and 1
    increment,  // `gil_incremental`: young objects and some old ones
    batch,      // `concurrent`: candidates from the scan, or old objects near a count that fell
    full,
    scan,  // `concurrent`: a pause that the scan needs, which frees nothing
  };
  enum class Reason : std::uint8_t {
    requested,  // collect or collect_step
    allocation,
    heap_limit,
    backstop,  // partial collections cannot be sure to find everything
    shutdown,
    timer,           // see Options::collection_interval
    process_growth,  // see Options::watch_process_memory
  };

  Kind kind = Kind::full;
  Reason reason = Reason::requested;
  int generation = 2;
  std::uint64_t thread = 0;  // the system's id of the collecting thread
  TimePoint start;
  std::size_t heap_bytes_before = 0;

  // The rest is set for on_stop alone, and the spans last only for that call.
  TimePoint end;
  std::size_t heap_bytes_after = 0;
  std::size_t examined = 0;
  std::size_t collected = 0;
  std::size_t uncollectable = 0;
  std::span<const Pause> pauses;
  std::span<const PhaseTime> phases;
};
std::string_view to_string(CollectionEvent::Kind kind) noexcept;
std::string_view to_string(CollectionEvent::Reason reason) noexcept;

// Time that one thread gave to the runtime outside a collection of its own.
struct ThreadEvent {
  enum class Kind : std::uint8_t {
    paused,     // stopped at a safepoint
    lock_wait,  // waiting for the single lock
    throttled,  // waiting for a collector that it had outrun
    scan,       // scanning old objects, in `concurrent`
    destroy,    // destroying a slice of a large batch of garbage
    handshake,  // stopping the others for a moment, to free retired storage
  };

  Kind kind = Kind::paused;
  std::uint64_t thread = 0;
  TimePoint start;
  TimePoint end;
};
std::string_view to_string(ThreadEvent::Kind kind) noexcept;

// No call is made during a pause. An exception from one becomes a Diagnostic.
class Listener {
 public:
  virtual ~Listener() = default;

  // On the collecting thread, one collection at a time. They may use the runtime as finalizers may.
  virtual void on_start(const CollectionEvent& /*event*/) {}
  virtual void on_stop(const CollectionEvent& /*event*/) {}

  // On the thread concerned, so on several at once. It must not use the runtime or its objects.
  virtual void on_thread_event(const ThreadEvent& /*event*/) {}
};

}  // namespace ftgc
