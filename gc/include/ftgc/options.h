/// \file
/// The settings of a Runtime.
#pragma once

#include <ftgc/error.h>

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace ftgc {

/// How threads run, and how cycles are found.
///
/// A program is compiled once, and can run in any mode. In each, an object outside a cycle dies
/// with its last reference.
/// \ingroup runtime
enum class Mode : std::uint8_t {
  /// Attached threads run one at a time, under the \ref single_lock "single lock". A collection
  /// examines one, two or all three generations.
  gil,
  /// As `gil`, but a collection examines the young objects and a slice of the old ones. So there
  /// are fewer full collections.
  gil_incremental,
  /// Threads run in parallel, and a collection stops them to examine the whole heap. Choose it for
  /// throughput, if a pause may grow with the heap.
  stw,
  /// Threads run in parallel, and old objects are scanned while they run. Choose it for short
  /// pauses on a large heap.
  concurrent
};

/// Returns `gil`, `gil-incremental`, `stw` or `concurrent`.
/// \ingroup runtime
std::string_view to_string(Mode mode) noexcept;

/// Returns the mode of that name, or nothing. Letter case does not matter, and `_` may stand for
/// `-`.
/// \ingroup runtime
std::optional<Mode> parse_mode(std::string_view name) noexcept;

/// Says how many new objects start an automatic collection.
///
/// | mode | default |
/// | --- | --- |
/// | `gil`, `gil_incremental` | `{2000, 10, 10}` |
/// | `stw` | `{100000, 0, 0}` |
/// | `concurrent` | `{8192, 0, 0}` |
/// \ingroup runtime
struct Thresholds {
  /// The number of new, living, tracked objects that starts a collection. 0 turns automatic
  /// collection off.
  ///
  /// Mode::stw raises it as the heap grows. Mode::concurrent lowers it to what fits
  /// Options::pause_goal.
  std::size_t young = 0;

  /// Used only in the `gil` modes.
  ///
  /// In Mode::gil, after more young collections than this, the next takes generation 1 too. In
  /// Mode::gil_incremental, a collection takes one more old object for each `middle` young ones,
  /// and 0 adds none.
  std::size_t middle = 0;
  /// Used only in Mode::gil. After more collections of generation 1 than this, the next is full,
  /// provided that the old objects have grown by a quarter.
  std::size_t old = 0;

  /// Compares all members.
  friend bool operator==(const Thresholds&, const Thresholds&) = default;
};

/// Flags for debugging. Their output goes to Options::on_diagnostic.
/// \ingroup runtime
struct Debug {
  /// Reports a line for each collection.
  bool stats = false;
  /// Reports a line for each object that is collected.
  bool collectable = false;
  /// Reports a line for each object that a legacy finalizer keeps.
  bool uncollectable = false;
  /// Puts dead cycles on Runtime::garbage() instead of destroying them.
  bool save_all = false;
  /// Checks each partial collection against the whole heap. This is slow.
  bool check_verdicts = false;

  /// Compares all members.
  friend bool operator==(const Debug&, const Debug&) = default;
};

/// The settings of a Runtime. Each has a default, so name only those that you change.
///
/// ```cpp
/// ftgc::Runtime runtime({.mode = ftgc::Mode::concurrent, .heap_limit = 512 << 20});
/// ```
///
/// Whoever runs the program can override them with the environment variable `FTGC_OPTIONS`, as in
/// `FTGC_OPTIONS=mode=gil,heap_limit=2GiB`.
/// \ingroup runtime
struct Options {
  /// How threads run, and how cycles are found.
  Mode mode = Mode::stw;
  /// Whether collections start by themselves. False is the same as calling Runtime::disable() at
  /// once.
  bool automatic = true;
  /// How many new objects start a collection. The default depends on the mode.
  std::optional<Thresholds> thresholds{};
  /// How far the heap may outgrow the live objects before it is collected, from 1 to 10000. A
  /// higher value trades memory for fewer collections.
  unsigned heap_growth_percent = 70;
  /// A size in bytes that ftgc tries to keep the heap below, by collecting more often. Nothing
  /// fails at it. 0 means none, or two thirds of the memory limit in a container that has one.
  std::size_t soft_heap_limit = 0;
  /// The size in bytes past which an allocation collects, and throws `std::bad_alloc` if that
  /// leaves no room. 0 means none. See \ref heap_limit.
  std::size_t heap_limit = 0;

  /// The length that Mode::concurrent aims to keep its pauses below. In every mode it also sizes
  /// the slices in which large garbage is destroyed. It must be above 0, and is a goal and not a
  /// bound.
  std::chrono::microseconds pause_goal{250};
  /// How long a thread keeps the \ref single_lock "single lock" while another wants it. It must be
  /// above 0.
  std::chrono::microseconds switch_interval{5000};

  /// How long a thread may keep others waiting before a Diagnostic names it. 0 turns that report
  /// off.
  ///
  /// It is also how long threads wait for an idle FinalizerThread. There 0 means 5 seconds.
  std::chrono::milliseconds watchdog{5000};
  /// The number of threads that share a large collection, up to 4096. 0 means one for each core
  /// that the process may use, and ftgc never uses more than that.
  unsigned workers = 0;
  /// Whether Mode::concurrent scans old objects on a thread of its own. If not, the threads that
  /// allocate do the scanning, in slices.
  bool background_thread = true;
  /// Whether the shutdown reports the objects that have leaked.
  bool report_leaks = true;
  /// The debug flags to start with.
  Debug debug{};
  /// Whether `FTGC_OPTIONS` may override these settings. It never overrides this one or
  /// #on_diagnostic.
  bool read_environment = true;

  /// Receives each Diagnostic. The default prints to stderr.
  ///
  /// It may run on any thread, on several at once, and in a pause. So it must not use the runtime
  /// or its objects.
  std::function<void(const Diagnostic&)> on_diagnostic{};

  /// Keeps destructors, finalizers, weak callbacks and listeners off ftgc's own thread.
  ///
  /// They then run on your threads, at their \ref safepoints "safepoints". ftgc's thread still
  /// scans the heap. An unattached thread collects only when it calls safepoint(), and a `stalled`
  /// Diagnostic says so if the heap grows.
  bool host_threads_only = false;

  /// A file to which the runtime writes a trace, as a TraceWriter does. Empty means none.
  ///
  /// In this name, and in #report and #snapshot, `%%p` stands for the process's id, `%%m` for the
  /// mode, and `%%n` for a snapshot's number.
  std::string trace{};
  /// A file in which the runtime keeps a report of the pauses so far, for the command
  /// `ftgc report`. Empty means none.
  std::string report{};
  /// A signal that makes the runtime write a HeapSnapshot to the file #snapshot. 0 means none. The
  /// runtime refuses to start if the signal has a handler already.
  int snapshot_signal = 0;
  /// The file for the snapshots that #snapshot_signal asks for. Empty means
  /// `ftgc-%%p-%%n.heapsnapshot`.
  std::string snapshot{};
  /// The whole heap is collected if that has not happened for this long. The interval grows while
  /// such collections find nothing. 0 turns them off.
  std::chrono::milliseconds collection_interval{2000};
  /// Whether to collect when the process grows by much more than the heap has. This catches garbage
  /// that owns memory which no ExternalBytes declares.
  bool watch_process_memory = true;
  /// Records the stack of one allocation in about this many bytes, for write_heap_profile(). 0
  /// records none.
  std::size_t heap_sample_bytes = 0;
  /// A file to which a heap profile is written at shutdown, and at each #snapshot_signal. In its
  /// name `%%n` is 0 at shutdown. If it is set, #heap_sample_bytes defaults to 512 KiB.
  std::string heap_profile{};
};

}  // namespace ftgc
