#include "gc/collect/sweep.h"

#include <algorithm>
#include <string>

#include "gc/collect/collection_lock.h"
#include "gc/counts/held_garbage.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/edges.h"
#include "gc/heap/marks.h"
#include "gc/report/reporter.h"

namespace ftgc::detail {
namespace {

// Another thread's pause waits for at most this many objects.
constexpr std::size_t kSlice = 256;
constexpr std::size_t kLookAhead = 12;

// A live object has no edge to a condemned one, and neither has the garbage of another Sweep.
template <Marks M>
[[gnu::always_inline]] inline void forget_edges_of(Header* object) noexcept {
  for_each_listed_slot(object, type_of(object), [](Slot& slot) {
    const Header* target = slot.load(relaxed);
    if (target != nullptr && M::space(target) == Space::condemned) slot.store(nullptr, relaxed);
  });
}

template <class Visit>
[[gnu::always_inline]] inline void visit_run(const PackedObjects& objects, std::size_t index,
                                             Visit visit) noexcept {
  objects.prefetch_run(std::min(index + 1, objects.runs() - 1));
  objects.for_each_in_run(index, visit);
}

// Deaths are deferred, so no host code runs inside the host's traverse.
void clear_edges(Header* object) noexcept {
  const TypeInfo& type = type_of(object);
  call_host("clearing a", type.name, [&] {
    if (type.clear != nullptr) {
      type.clear(object);
    } else {
      for_each_slot(object, [](Slot& slot) { drop_if_any(exchange_edge(slot, nullptr)); });
    }
  });
}

// For an object that has outlived the clearing of all the garbage.
bool report_if_uncleared(Header* object) noexcept {
  const TypeInfo& type = type_of(object);
  if ((type.flags & kOpaque) == 0 || type.clear != nullptr) return false;
  bool uncleared = false;
  call_host("clearing a", type.name, [&] {
    for_each_slot(object, [&](const Slot& slot) { uncleared |= slot.load(relaxed) != nullptr; });
  });
  if (!uncleared) return false;
  reporter().report(Diagnostic::Kind::bad_traverse, [&] {
    return "the traverse of " + std::string(type.name) +
           " visits a copy of a Field, so its cycles cannot be cleared: visit the member itself";
  });
  return true;
}

}  // namespace

bool forget_internal_edges(const PackedObjects& garbage, Workers& workers) noexcept {
  try {
    workers.for_ranges(garbage.runs(), [&](std::size_t run, std::size_t end) {
      for (; run < end; ++run) {
        visit_run(garbage, run, [](Header* object) { forget_edges_of<MapMarks>(object); });
      }
    });
    return true;
  } catch (const std::exception&) {
    return false;
  }
}

template <class Visit>
std::size_t Sweep::visit_next(std::size_t most, Visit visit) noexcept {
  std::size_t visited = 0;
  std::size_t next = next_;
  for (; visited < most && next < packed_.runs(); ++next) {
    visit_run(packed_, next, [&](Header* object) {
      visit(object);
      ++visited;
    });
  }
  for (const std::span listed(listed_); visited < most && next < listed.size(); ++next, ++visited) {
    if (next + kLookAhead < listed.size()) prefetch_object(listed[next + kLookAhead]);
    visit(listed[next]);
  }
  next_ = next;
  if (next == packed_.runs() + listed_.size()) {
    next_ = 0;
    pass_ = static_cast<Pass>(static_cast<int>(pass_) + 1);
  }
  return visited;
}

std::size_t Sweep::slice(Mutator& self, std::size_t most) noexcept {
  DeferredDeaths deaths(self, backlog_);
  if (const std::size_t cascade = deaths.destroy_waiting(most); cascade != 0) return cascade;
  if (pass_ == Pass::release_held) {
    listed_.resize(still_held_);
    packed_ = {};
    return visit_next(most, [&](Header* object) {
      if (total_count(object) != 1) {
        if (!reported_) reported_ = report_if_uncleared(object);
        if ((type_of(object).flags & kHasSpan) != 0) heap_mode.cleared_survivors.fetch_add(1);
        move_object(self.ledger, object, survivors_);
      }
      release_garbage(object);
    });
  }
  if (method_ == Method::counted) {
    if (pass_ == Pass::clear) return visit_next(most, clear_edges);
    deaths.allow_one_level();
    // What is still held, as a type is by its instances, stays out of sight until they have gone.
    return visit_next(most, [&](Header* object) {
      total_count(object) == 1 ? release_garbage(object) : void(listed_[still_held_++] = object);
    });
  }
  if (pass_ == Pass::destroy) {
    deaths.allow_one_level();
    return visit_next(most, [](Header* object) { DeferredDeaths::destroy_unreferenced(object); });
  }
  return uses_lists() ? visit_next(most, [](Header* object) { forget_edges_of<ListMarks>(object); })
                      : visit_next(most, [](Header* object) { forget_edges_of<MapMarks>(object); });
}

std::size_t Sweep::advance(Mutator& self, std::size_t budget) noexcept {
  std::size_t spent = 0;
  while (spent < budget && !done()) {
    spent += slice(self, std::min(kSlice, budget - spent));
    CollectionLock::note_progress();
    self.answer_stop();
  }

  return spent;
}

}  // namespace ftgc::detail
