#pragma once

#include <ftgc/detail/type_info.h>

#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "gc/heap/edges.h"
#include "gc/heap/object_vector.h"
#include "gc/mutator/death.h"
#include "gc/mutator/mutator.h"
#include "gc/report/phase_log.h"
#include "gc/trace/packed_objects.h"
#include "gc/trace/workers.h"

namespace ftgc::detail {

// The union of what some objects need at their death.
struct Traits {
  [[gnu::always_inline]] void add(const Header* object) noexcept {
    type_flags |= type_of(object).flags;
    gc_bits |= object->ob_gc_bits.load(relaxed);
    columns |= object->ob_pad.load(relaxed);
  }
  void add(const Traits& other) noexcept {
    type_flags |= other.type_flags;
    gc_bits |= other.gc_bits;
    columns |= other.columns;
    need_finalizing |= other.need_finalizing;
  }

  [[nodiscard]] bool has_weak_references() const noexcept {
    return (type_flags & kWeakCell) != 0 || (gc_bits & kHasWeakRefs) != 0;
  }
  // Whether they can be destroyed without counting down the edges between them. A type must outlast
  // its members, whose destructors may ask it for an instance.
  [[nodiscard]] bool are_plain() const noexcept {
    constexpr std::uint32_t kNeedCounts =
        kCustomTraced | kHoldsRecord | kWeakEntry | kFinalizerFlags | kThreadBound;
    return (type_flags & kNeedCounts) == 0 && columns == 0;
  }

  // Whether they are plain, and no weak reference can show them to host code either.
  [[nodiscard]] bool are_unobserved() const noexcept {
    return are_plain() && !has_weak_references();
  }

  std::uint32_t type_flags = 0;
  std::uint32_t gc_bits = 0;
  std::uint32_t columns = 0;
  bool need_finalizing = false;  // `add(object)` leaves this to its caller
};

// What one run of trial deletion is given, and what it finds.
struct CollectionState {
  Mutator& self;
  Workers& workers;
  PhaseLog* log = nullptr;
  bool from_roots = false;   // mark from registered roots first; it pays only on the whole heap
  bool has_gc_refs = false;  // and traits: they were taken as the set was chosen
  bool may_pack = false;     // nothing will look at plain garbage before it is destroyed
  std::int64_t holds = 0;    // references that the collector itself has to each member

  // Members with many edges are left out, as survivors, once so many of those have been read.
  std::int64_t edge_budget = INT64_MAX;

  // On return the garbage comes first, `dead` of them, all condemned.
  ObjectVector objects{};
  std::size_t dead = 0;
  PackedObjects packed{};  // or else the garbage is here, and `dead` is 0
  // Or it was read while threads ran, and the backend sees to it.
  std::size_t validated_beforehand = 0;
  std::size_t left_to_helpers = 0;  // more garbage, which other threads found and will destroy
  std::size_t uncollectable = 0;
  std::size_t examined = 0;
  std::size_t marking_work = 0;      // in objects, edges included
  Traits traits{};                   // of some superset of the garbage
  bool are_traits_narrowed = false;  // to the garbage, as far as that matters
  ObjectVector immutables{};         // survivors that might now be untracked

  [[nodiscard]] std::size_t garbage_count() const noexcept {
    return dead + packed.size() + validated_beforehand;
  }
  [[nodiscard]] std::span<Header*> garbage() noexcept { return {objects.data(), dead}; }
  [[nodiscard]] std::span<Header*> survivors() noexcept { return std::span(objects).subspan(dead); }
  // Where that could change how it is destroyed. Throws BadTraverse.
  void narrow_traits_to_garbage() {
    if (std::exchange(are_traits_narrowed, true) || traits.are_unobserved()) return;
    Traits narrowed;
    for (Header* object : garbage()) {
      narrowed.add(object);
      if ((type_of(object).flags & (kHasFinalizer | kFragile)) == 0) continue;
      narrowed.need_finalizing |= needs_finalizing(object);
      check_edges_are_distinct(object);
    }
    traits = narrowed;
  }
  void begin(Phase phase) const noexcept {
    if (log != nullptr) log->begin(phase);
  }
};

}  // namespace ftgc::detail
