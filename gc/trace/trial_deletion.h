// Trial deletion, over any set of tracked objects, with every other thread stopped. This form of
// it is CPython's.
//
// A member's gc_refs is its count less the edges that lead to it from members. One with a positive
// gc_refs is held from outside the set, so it and all that it reaches are alive. The rest are held
// only by one another. References from outside count as roots whether or not they are alive, so the
// test is safe on every set: a poor choice finds less, never too much.
#pragma once

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <string>

#include "alloc/assertion.h"
#include "gc/heap/object_vector.h"
#include "gc/heap/roots.h"
#include "gc/trace/ephemerons.h"
#include "gc/trace/marking.h"
#include "gc/trace/subtraction.h"
#include "gc/trace/test_set.h"

namespace ftgc::detail {

template <TestSet Set>
class TrialDeletion {
 public:
  TrialDeletion(Set& set, CollectionState& state) noexcept : set_(set), state_(state) {}

  // Throws BadTraverse or std::bad_alloc, having condemned nothing.
  void run() {
    FTGC_ASSERT(world.is_stopped(), "in a pause");
    state_.examined = set_.size();
    state_.are_traits_narrowed = false;
    if (state_.from_roots) {
      state_.begin(Phase::mark_roots);
      Marking<M>(state_, set_.size()).run(registered_roots());
    }
    state_.begin(Phase::subtract);
    if (const std::size_t unreached = set_.clear_gc_refs(); unreached != 0) {
      const bool in_parallel = state_.workers.are_worth_it(unreached);
      if (!state_.has_gc_refs) Subtraction(set_, state_).run(in_parallel);
      state_.begin(Phase::mark);
      Marking<M>(state_, unreached).run(held_from_outside(in_parallel));
      if ((state_.traits.type_flags & kWeakEntry) != 0) mark_through_entries();
    }
    state_.begin(Phase::condemn);
    set_.close(state_);
  }

 private:
  using M = typename Set::Marks;

  struct Mark {
    static bool enter(Header* /*object*/) noexcept { return true; }
    static bool resume(Header* /*object*/) noexcept { return true; }
    static void prefetch(Header* target) noexcept { M::prefetch_space(target); }
    static bool reach(Header* target) noexcept {
      return M::relabel(target, Space::testing, Space::reached);
    }
    static bool is_unreached(const Header* object) noexcept {
      return M::space(object) == Space::testing;
    }
  };

  [[gnu::noinline]] void mark_through_entries() {
    WaitingEntries waiting;
    EphemeronMarking<Mark> marking({}, waiting);
    set_.for_each_run(0, set_.pieces(), [&](Targets run, Targets coming) {
      for (const Header* object : coming) prefetch_object(object);
      for (Header* object : run) {
        if ((type_of(object).flags & kWeakEntry) != 0) marking.consider(object);
      }
    });
    while (!marking.done()) marking.step();
  }

  static ObjectVector registered_roots() {
    ObjectVector roots;
    root_list.for_each_target([&](Header* target) { roots.push_back(target); });
    return roots;
  }

  // Leaves every gc_refs zero, which the concurrent scan takes for "not seen".
  ObjectVector held_from_outside(bool in_parallel) {
    ObjectVector all;
    std::mutex all_mutex;
    Atomic<Header*> underflowed;
    const auto look = [&](std::size_t first, std::size_t end) {
      ObjectVector held;
      set_.for_each_with_gc_refs(first, end, [&](Header* object) {
        const auto gc_refs = static_cast<std::int32_t>(M::gc_refs(object).load(relaxed));
        if (gc_refs == 0) return;
        if (gc_refs < 0) underflowed.store(object, relaxed);
        M::gc_refs(object).store(0, relaxed);
        held.push_back(object);
      });
      const std::lock_guard lock(all_mutex);
      all.insert(all.end(), held.begin(), held.end());
    };
    in_parallel ? state_.workers.for_ranges(set_.pieces(), look) : look(0, set_.pieces());
    if (Header* victim = underflowed.load(relaxed)) blame(victim);
    return all;
  }

  [[noreturn]] void blame(const Header* victim) {
    std::string_view suspect;
    set_.for_each_run(0, set_.pieces(), [&](Targets run, Targets /*coming*/) {
      for (Header* object : run) {
        const TypeInfo& type = type_of(object);
        for_each_target(object, [&](const Header* target) {
          if (target == victim && (suspect.empty() || (type.flags & kCustomTraced) != 0)) {
            suspect = type.name;
          }
        });
        check_edges_are_distinct(object);
      }
    });
    throw BadTraverse("count underflow: more edges lead to a " + std::string(type_of(victim).name) +
                      " than it has references. Check that " + std::string(suspect) +
                      " reports each edge once, and only those that it holds");
  }

  Set& set_;
  CollectionState& state_;
};

template <TestSet Set>
void run_trial_deletion(Set& set, CollectionState& state) {
  TrialDeletion<Set>(set, state).run();
}

}  // namespace ftgc::detail
