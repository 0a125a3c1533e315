#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace ftgc {

struct CollectResult {
  enum class Status : std::uint8_t {
    done,
    more,     // collect_step only: the pass over the heap has further steps
    skipped,  // nothing was done: called from a destructor, finalizer, listener or NoCollect
    failed,   // given up, with the heap intact; a Diagnostic says why
    // An attached thread reaches no safepoint, or a destructor or finalizer is blocked or parked.
    // Dead cycles through custom-traced objects may be left until that has ended.
    incomplete,
  };

  std::size_t collected = 0;
  std::size_t uncollectable = 0;  // kept by legacy finalizers
  Status status = Status::done;
};

struct GenerationStats {
  std::uint64_t collections = 0;
  std::uint64_t examined = 0;
  std::uint64_t collected = 0;
  std::uint64_t uncollectable = 0;
};

struct TypeCount {
  std::string type;
  std::size_t objects = 0;
  std::size_t bytes = 0;
  // A HeapSnapshot counts these two in `bytes`, beside the objects' own blocks.
  std::size_t storage_bytes = 0;   // of their containers
  std::size_t external_bytes = 0;  // that their ExternalBytes declare
};

// One bucket of a cumulative histogram, as Prometheus and OpenMetrics have them.
struct PauseBucket {
  std::chrono::nanoseconds upper_bound{};
  std::uint64_t count = 0;  // of pauses no longer than that
};

struct Stats {
  // Totals since the runtime started.
  std::uint64_t collections = 0;
  std::uint64_t collected = 0;
  std::uint64_t uncollectable = 0;
  std::uint64_t pauses = 0;  // every stop of the world, such as that of a snapshot or a fork
  std::chrono::nanoseconds pause_time{};
  std::chrono::nanoseconds longest_pause{};
  std::chrono::nanoseconds collection_time{};
  std::array<GenerationStats, 3> generations{};

  // The heap now. Each other running thread may be 64 KiB ahead of these.
  std::size_t tracked_objects = 0;  // frozen ones included
  std::size_t heap_bytes = 0;       // objects, container storage and ExternalBytes
  std::size_t retired_bytes = 0;    // dead, but waiting for lock-free readers to move on
  std::size_t reserved_bytes = 0;   // the address range that the heap cannot outgrow

  std::uint64_t backstops = 0;  // full collections that `gil_incremental` needed

  // `concurrent` alone.
  std::uint64_t scans = 0;             // finished scans of the old objects
  std::uint64_t scan_candidates = 0;   // objects that they, or counts that fell, proposed
  std::uint64_t scan_collected = 0;    // and those found dead
  std::uint64_t oversize_batches = 0;  // cycles too large to validate within the pause goal
  // The types that caused the latest oversize batch, commonest first.
  std::vector<TypeCount> long_pause_types;

  // Since the runtime started. The bounds are 10, 20 and 50 µs, 100 µs and so on up to 10 s. The
  // last is nanoseconds::max(), so its count is `pauses`. The histogram's sum is `pause_time`.
  std::array<PauseBucket, 20> pause_histogram{};
  // Each finished pass of `gil_incremental` or scan of `concurrent` counts as one.
  std::uint64_t full_collections = 0;
};

}  // namespace ftgc
