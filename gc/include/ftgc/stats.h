/// \file
/// The results of collections, and statistics.
#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace ftgc {

/// What Runtime::collect() or Runtime::collect_step() did.
/// \ingroup runtime
struct CollectResult {
  /// How the call ended.
  enum class Status : std::uint8_t {
    /// It did all that was asked.
    done,
    /// The pass over the heap has further steps. Only Runtime::collect_step() gives this.
    more,
    /// It did nothing, because it was called from a destructor, finalizer or listener, or inside a
    /// NoCollect.
    skipped,
    /// It gave up, with the heap intact. A Diagnostic says why.
    failed,
    /// Dead cycles through \ref custom_traced "custom-traced" objects may be left. An attached
    /// thread reached no safepoint, or a destructor or finalizer is blocked or suspended.
    incomplete,
  };

  /// The number of objects that it found dead.
  std::size_t collected = 0;
  /// The number of dead objects that legacy finalizers kept.
  std::size_t uncollectable = 0;
  /// How the call ended.
  Status status = Status::done;
};

/// Totals for the collections of one generation.
/// \ingroup observing
struct GenerationStats {
  /// The number of collections.
  std::uint64_t collections = 0;
  /// The number of objects that they tested.
  std::uint64_t examined = 0;
  /// The number of objects that they found dead.
  std::uint64_t collected = 0;
  /// The number of dead objects that legacy finalizers kept.
  std::uint64_t uncollectable = 0;
};

/// How many objects of one type there are, and how much memory they take.
/// \ingroup observing
struct TypeCount {
  /// The name of the type.
  std::string type;
  /// The number of objects.
  std::size_t objects = 0;
  /// Their total size.
  std::size_t bytes = 0;
  /// The part of #bytes that is the storage of their containers. Only a HeapSnapshot counts it.
  std::size_t storage_bytes = 0;
  /// The part of #bytes that their ExternalBytes members declare. Only a HeapSnapshot counts it.
  std::size_t external_bytes = 0;
};

/// One bucket of a cumulative histogram, in the form that Prometheus and OpenMetrics use.
/// \ingroup observing
struct PauseBucket {
  /// The longest pause that the bucket counts.
  std::chrono::nanoseconds upper_bound{};
  /// The number of pauses that were no longer than that.
  std::uint64_t count = 0;
};

/// What Runtime::stats() returns.
///
/// Totals count from the start of the runtime. The heap's size and its number of objects may lag
/// each other running thread by 64 KiB of allocation.
/// \ingroup observing
struct Stats {
  /// The total number of collections.
  std::uint64_t collections = 0;
  /// The total number of objects that they found dead.
  std::uint64_t collected = 0;
  /// The total number of dead objects that legacy finalizers kept.
  std::uint64_t uncollectable = 0;
  /// The total number of pauses, including those for a snapshot or a `fork`.
  std::uint64_t pauses = 0;
  /// The total length of those pauses.
  std::chrono::nanoseconds pause_time{};
  /// The length of the longest.
  std::chrono::nanoseconds longest_pause{};
  /// The total length of all collections, in pauses and outside them.
  std::chrono::nanoseconds collection_time{};
  /// The totals for each generation, youngest first.
  std::array<GenerationStats, 3> generations{};

  /// The number of objects that are tracked now, including frozen ones.
  std::size_t tracked_objects = 0;
  /// The size of the heap now. It counts objects, the storage of containers, and ExternalBytes.
  std::size_t heap_bytes = 0;
  /// Memory that is dead, but that readers who take no lock may still be looking at.
  std::size_t retired_bytes = 0;
  /// The size of the address range that the heap cannot outgrow.
  std::size_t reserved_bytes = 0;

  /// The number of full collections that Mode::gil_incremental has needed.
  std::uint64_t backstops = 0;

  /// The number of scans of the old objects that Mode::concurrent has finished.
  std::uint64_t scans = 0;
  /// The number of old objects that Mode::concurrent has suspected of being garbage.
  std::uint64_t scan_candidates = 0;
  /// The number of those that were dead.
  std::uint64_t scan_collected = 0;
  /// The number of times that Mode::concurrent met a cycle too large to test within
  /// Options::pause_goal.
  std::uint64_t oversize_batches = 0;
  /// The types that caused the latest of those long pauses, commonest first.
  std::vector<TypeCount> long_pause_types;

  /// Counts all pauses by their length.
  ///
  /// The bounds are 10, 20, 50 and 100 µs, and so on up to 10 s. The last bound is
  /// `nanoseconds::max()`, so its count equals #pauses. The histogram's sum is #pause_time.
  std::array<PauseBucket, 20> pause_histogram{};
  /// The total number of full collections. Each finished pass of Mode::gil_incremental, and each
  /// scan of Mode::concurrent, counts as one.
  std::uint64_t full_collections = 0;
};

}  // namespace ftgc
