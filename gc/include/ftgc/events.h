/// \file
/// The events that a Listener receives.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace ftgc {

/// A moment on the clock that all events use.
/// \ingroup observing
using TimePoint = std::chrono::steady_clock::time_point;

/// One stretch of time in which other threads could not change the heap.
///
/// Its length is `resumed - requested`. In the `gil` modes it is the whole collection.
/// \ingroup observing
struct Pause {
  /// When the collector asked the other threads to stop.
  TimePoint requested;
  /// When they all had stopped.
  TimePoint stopped;
  /// When they could run again.
  TimePoint resumed;
};

/// A step of a collection. A collection leaves out the steps that it does not need.
/// \ingroup observing
enum class Phase : std::uint8_t {
  /// Chooses the objects to examine.
  select,
  /// Marks the objects that a Root reaches.
  mark_roots,
  /// Subtracts from each count the references that come from other examined objects.
  subtract,
  /// Marks the objects that the remaining references reach.
  mark,
  /// Lists the garbage.
  condemn,
  /// Runs weak callbacks and finalizers.
  finalize,
  /// Looks for objects that a finalizer has resurrected.
  recheck,
  /// Clears edges, and runs destructors.
  destroy,
};

/// Returns the name of a phase, as logs and traces show it.
/// \ingroup observing
std::string_view to_string(Phase phase) noexcept;

/// When one phase of a collection ran.
/// \ingroup observing
struct PhaseTime {
  /// Which phase it was.
  Phase phase = Phase::select;
  /// When it began.
  TimePoint start;
  /// When it ended.
  TimePoint end;
};

/// Describes one collection to a Listener.
///
/// The members from #end onwards are set only for Listener::on_stop().
/// \ingroup observing
struct CollectionEvent {
  /// Which objects a collection examines.
  enum class Kind : std::uint8_t {
    /// The young objects.
    young,
    /// Generations 0 and 1, in Mode::gil.
    middle,
    /// The young objects and some old ones, in Mode::gil_incremental.
    increment,
    /// Some old objects that may be garbage, in Mode::concurrent.
    batch,
    /// The whole heap.
    full,
    /// None. It is a pause that the background scan of Mode::concurrent needs.
    scan,
  };
  /// Why a collection started.
  enum class Reason : std::uint8_t {
    /// The program called Runtime::collect() or Runtime::collect_step().
    requested,
    /// Enough objects or bytes had been allocated.
    allocation,
    /// An allocation would have passed Options::heap_limit.
    heap_limit,
    /// Partial collections could not be sure to find all the garbage.
    backstop,
    /// The runtime is ending.
    shutdown,
    /// Options::collection_interval had passed.
    timer,
    /// The process had grown. See Options::watch_process_memory.
    process_growth,
  };

  /// Which objects it examines.
  Kind kind = Kind::full;
  /// Why it started.
  Reason reason = Reason::requested;
  /// The oldest generation that it examines, from 0 to 2.
  int generation = 2;
  /// The system's id of the collecting thread.
  std::uint64_t thread = 0;
  /// When it began.
  TimePoint start;
  /// The size of the heap when it began.
  std::size_t heap_bytes_before = 0;

  /// When it ended.
  TimePoint end;
  /// The size of the heap when it ended.
  std::size_t heap_bytes_after = 0;
  /// The number of objects that it tested.
  std::size_t examined = 0;
  /// The number of objects that it found dead.
  std::size_t collected = 0;
  /// The number of dead objects that legacy finalizers kept.
  std::size_t uncollectable = 0;
  /// Its pauses. The span lasts only for the call.
  std::span<const Pause> pauses;
  /// Its phases. The span lasts only for the call.
  std::span<const PhaseTime> phases;
};

/// Returns the name of a kind of collection, as logs and traces show it.
/// \ingroup observing
std::string_view to_string(CollectionEvent::Kind kind) noexcept;

/// Returns the name of a reason, as logs and traces show it.
/// \ingroup observing
std::string_view to_string(CollectionEvent::Reason reason) noexcept;

/// Time that one thread gave to the runtime, outside a collection of its own.
/// \ingroup observing
struct ThreadEvent {
  /// What the thread was doing.
  enum class Kind : std::uint8_t {
    /// It was stopped for a pause.
    paused,
    /// It was waiting for the single lock.
    lock_wait,
    /// It was waiting for a collector, a FinalizerThread or the lock's holder, which it had outrun.
    throttled,
    /// It was scanning old objects, in Mode::concurrent.
    scan,
    /// It was destroying a slice of garbage, or of what drop_later() was given.
    destroy,
    /// It was stopping the other threads for a moment, to free replaced storage or idle threads'
    /// pages.
    handshake,
  };

  /// What the thread was doing.
  Kind kind = Kind::paused;
  /// The system's id of the thread.
  std::uint64_t thread = 0;
  /// When that began.
  TimePoint start;
  /// When that ended.
  TimePoint end;
};

/// Returns the name of a kind of thread event, as traces show it.
/// \ingroup observing
std::string_view to_string(ThreadEvent::Kind kind) noexcept;

/// Hears of collections and pauses. Derive from it, and pass it to Runtime::add_listener().
///
/// No call is made while other threads are stopped. An exception from a call becomes a
/// `host_exception` Diagnostic, and the collection goes on.
/// \ingroup observing
class Listener {
 public:
  /// Runs once neither the runtime nor your code holds the listener.
  virtual ~Listener() = default;

  /// Called as a collection starts.
  ///
  /// It runs on the collecting thread, for one collection at a time. It may use the runtime as a
  /// \ref lifetime "finalizer" may.
  virtual void on_start(const CollectionEvent& /*event*/) {}
  /// Called as a collection ends, under the same rules as on_start(). Each on_start() has its
  /// on_stop().
  virtual void on_stop(const CollectionEvent& /*event*/) {}

  /// Called when a thread has given time to the runtime.
  ///
  /// It runs on that thread, and so on several threads at once. It must not use the runtime or its
  /// objects.
  virtual void on_thread_event(const ThreadEvent& /*event*/) {}
};

}  // namespace ftgc
