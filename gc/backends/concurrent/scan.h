#pragma once

#include <ftgc/detail/root_link.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "gc/backends/concurrent/assists.h"
#include "gc/backends/concurrent/edge_table.h"
#include "gc/backends/concurrent/far_edges.h"
#include "gc/backends/concurrent/heap_reader.h"
#include "gc/backends/concurrent/scan_subtraction.h"
#include "gc/backends/concurrent/scan_word.h"
#include "gc/trace/ephemerons.h"
#include "gc/trace/tracer.h"

namespace ftgc::detail {

// A guess at which old objects are dead, made beside the threads that are changing them. It follows
// the steps of trial deletion, on counts and edges read at different times, and leaves its
// candidates marked in their scratch words.
//
// An object that was dead when the scan began changes no more, and neither does any that points at
// it, so it is always proposed, unless a young object lies on the way, or one that is destroyed
// meanwhile. Live objects may be proposed too; that costs only time.
class Scan {
 public:
  enum class Scope : std::uint8_t {
    all,
    reopened,  // of an earlier scan's candidates
  };

  explicit Scan(Scope scope) noexcept;

  // Returns the work done, in objects. It reaches no safepoint. Throws std::bad_alloc.
  std::size_t step(Assists& assists, std::size_t budget);
  [[nodiscard]] bool done() const noexcept { return stage_ == Stage::done; }
  [[nodiscard]] bool is_subtracting() const noexcept { return stage_ == Stage::subtract; }
  // Then it cannot go on until read_in_pause has been called.
  [[nodiscard]] bool needs_pause() const noexcept {
    return subtraction_ && subtraction_->needs_pause();
  }
  void read_in_pause(Clock::duration length) {
    if (subtraction_) subtraction_->read_in_pause(length);
  }

  [[nodiscard]] const EdgeTable& edge_table() const noexcept { return edge_table_; }
  // Once it is done.
  [[nodiscard]] std::size_t candidates() const noexcept { return walk_.total(); }
  [[nodiscard]] bool has_custom_traced_candidates() const noexcept {
    return has_custom_traced_.load(relaxed);
  }

 private:
  enum class Stage : std::uint8_t { clear, mark_roots, subtract, mark, mark_entries, count, done };

  struct Mark {
    [[nodiscard]] bool enter(Header* object) const noexcept { return map.has(Space::old, object); }
    [[nodiscard]] bool resume(Header* object) const noexcept { return enter(object); }
    void prefetch(Header* target) const noexcept { map.prefetch(target); }
    [[nodiscard]] bool reach(Header* target) const noexcept;
    [[nodiscard]] bool is_unreached(const Header* object) const noexcept {
      return map.has(Space::old, object) && ScanWord(object, map).state() == ScanWord::kCounted;
    }

    const EdgeTable* edge_table;
    MapView map;
  };
  // The objects of a run in which any is held from outside, and of the next few, to which that one
  // is likely to lead.
  struct NearHeldObjects {
    block_map::Run operator()(block_map::Card card, std::size_t index) noexcept;
    void prefetch(block_map::Run run) const noexcept {
      edge_table->without_those_here(run).prefetch<false>();
    }
    const EdgeTable* edge_table;
    int runs_left;
  };
  struct alignas(64) Partition {
    [[nodiscard]] bool done() const noexcept { return runs.done() && marker.done(); }

    RunCursor<NearHeldObjects> runs;
    Tracer<Mark> marker;
  };

  void begin(Stage stage) noexcept;
  std::size_t clear(Assists& assists, std::size_t budget);
  std::size_t subtract(Assists& assists, std::size_t budget);
  std::size_t mark(Assists& assists, std::size_t budget);
  void balance_partitions();
  bool push_if_new(Header* target);
  std::size_t mark_in(Partition& partition);
  std::size_t mark_through_entries();
  std::size_t count(Assists& assists, std::size_t budget);

  std::array<Partition, kPartitions> partitions_;  // for marking
  CardDealer dealer_;
  Scope scope_;
  Stage stage_ = Stage::clear;
  SharedCardWalk walk_;
  CardCursor cards_;  // for marking through entries
  std::optional<RootLink> next_root_;
  std::optional<ScanSubtraction> subtraction_;
  EdgeTable edge_table_;
  FarEdges far_edges_;
  std::optional<EphemeronMarking<Mark>> through_entries_;  // if there are any
  Atomic<bool> has_custom_traced_;  // relaxed: the end of each slice orders it
};

}  // namespace ftgc::detail
