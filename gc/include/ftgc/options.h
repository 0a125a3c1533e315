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

enum class Mode : std::uint8_t { gil, gil_incremental, stw, concurrent };

// The command-line spelling: "gil", "gil-incremental", "stw" or "concurrent".
std::string_view to_string(Mode mode) noexcept;
// Takes that spelling in any letter case, and with '_' for '-'.
std::optional<Mode> parse_mode(std::string_view name) noexcept;

// When automatic collections start. docs/modes.md says what each means in each mode.
struct Thresholds {
  std::size_t young = 0;  // tracked objects made, less those destroyed; 0 turns collection off
  std::size_t middle = 0;
  std::size_t old = 0;

  friend bool operator==(const Thresholds&, const Thresholds&) = default;
};

// Output goes to Options::on_diagnostic.
struct Debug {
  bool stats = false;           // a line for each collection
  bool collectable = false;     // a line for each object collected
  bool uncollectable = false;   // a line for each object that a legacy finalizer keeps
  bool save_all = false;        // put garbage on Runtime::garbage instead of destroying it
  bool check_verdicts = false;  // check each partial collection against the whole heap; slow

  friend bool operator==(const Debug&, const Debug&) = default;
};

// Every member has an initialiser, so that naming only some draws no compiler warning.
struct Options {
  Mode mode = Mode::stw;
  bool automatic = true;                   // false starts as after Runtime::disable
  std::optional<Thresholds> thresholds{};  // the default depends on the mode
  unsigned heap_growth_percent = 70;       // how far the heap may outgrow the live objects
  std::size_t soft_heap_limit = 0;         // bytes; collect more often to stay below. 0: none
  std::size_t heap_limit = 0;              // bytes; past it, `make` throws std::bad_alloc. 0: none
  std::chrono::microseconds pause_goal{250};        // `concurrent` sizes its pauses by this
  std::chrono::microseconds switch_interval{5000};  // how long the single lock is kept when wanted
  std::chrono::milliseconds watchdog{5000};  // report a thread that others await so long. 0: never
  unsigned workers = 0;           // threads that share a large collection. 0: one for each core
  bool background_thread = true;  // `concurrent` scans on a thread of its own
  bool report_leaks = true;
  Debug debug{};
  bool read_environment = true;  // FTGC_OPTIONS overrides all but this and on_diagnostic
  // May be called on any thread, on several at once, and while others are stopped, so it must not
  // use the runtime or its objects. The default prints to stderr.
  std::function<void(const Diagnostic&)> on_diagnostic{};
  // ftgc's own thread only reads. Destructors, finalizers, weak callbacks and listeners all run
  // on the host's threads, at their safepoints.
  bool host_threads_only = false;
  // Files to write, in whose names %p is the process's id, %m the mode and %n a snapshot's number.
  std::string trace{};      // as a TraceWriter does. Empty: none
  std::string report{};     // the pauses so far, for `ftgc report`. Empty: none
  int snapshot_signal = 0;  // each such signal writes a HeapSnapshot. 0: none
  std::string snapshot{};   // to this file. Empty: ftgc-%p-%n.heapsnapshot
  // Collect the whole heap if that has not happened for so long. The time grows while this finds
  // nothing. 0: never.
  std::chrono::milliseconds collection_interval{2000};
  bool watch_process_memory = true;  // collect when the process grows by more than the heap has
  // For heap profiles: record the stack of one allocation in about so many bytes. 0: none.
  std::size_t heap_sample_bytes = 0;
  // Write a heap profile to this file at each snapshot_signal, and at shutdown, when %n is 0.
  // heap_sample_bytes is then 512 KiB unless set.
  std::string heap_profile{};
};

}  // namespace ftgc
