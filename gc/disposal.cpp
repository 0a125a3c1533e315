#include "gc/disposal.h"

#include <algorithm>
#include <string>

#include "gc/collector.h"
#include "gc/edges.h"
#include "gc/marks.h"
#include "gc/reporter.h"
#include "gc/safepoint.h"
#include "gc/shared_count.h"

namespace ftgc::detail {
namespace {

// Another thread's pause waits for at most this many objects.
constexpr std::size_t kSlice = 256;
constexpr std::size_t kLookAhead = 12;

template <class Visit>
std::size_t visit_next(const std::vector<Header*>& objects, std::size_t& cursor, std::size_t most,
                       Visit visit) noexcept {
  const std::size_t count = std::min(most, objects.size() - cursor);
  Header* const* const end = objects.data() + objects.size();
  Header* const* next = objects.data() + cursor;
  cursor += count;
  for (std::size_t left = count; left != 0; --left, ++next) {
    if (end - next > static_cast<std::ptrdiff_t>(kLookAhead)) {
      __builtin_prefetch(&next[kLookAhead]->ob_type, 1);
    }
    visit(*next);
  }
  return count;
}

// A live object has no edge to a condemned one, and neither has the garbage of another Disposal.
template <Marks M>
void forget_internal_edges(Header* object) noexcept {
  for_each_slot(object, [](Slot& slot) {
    const Header* target = slot.load(relaxed);
    if (target != nullptr && M::space(target) == Space::condemned) slot.store(nullptr, relaxed);
  });
}

// Deaths are deferred, so no host code runs inside the host's traverse.
void clear_edges(Header* object) noexcept {
  const TypeInfo& type = type_of(object);
  call_host("clearing a", type.name, [&] {
    if (type.clear != nullptr) {
      type.clear(object);
    } else {
      for_each_slot(object, [](Slot& slot) { destroy_edge(slot); });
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

void spare(Mutator& self, Header* object) noexcept {
  move_object(self.ledger, object, collector().backend().survivor_space());
}

std::size_t Disposal::slice(Mutator& self, std::size_t most) noexcept {
  DeferredDeaths deaths(self, backlog_);
  if (const std::size_t cascade = deaths.destroy_waiting(most); cascade != 0) return cascade;
  if (cleared_ < garbage_.size()) {
    if (method_ == Method::counted) return visit_next(garbage_, cleared_, most, clear_edges);
    return uses_lists()
               ? visit_next(garbage_, cleared_, most,
                            [](Header* object) { forget_internal_edges<ListMarks>(object); })
               : visit_next(garbage_, cleared_, most,
                            [](Header* object) { forget_internal_edges<MapMarks>(object); });
  }
  if (method_ == Method::direct) {
    return visit_next(garbage_, destroyed_, most,
                      [&](Header* object) { deaths.destroy_unreferenced(object); });
  }
  return visit_next(garbage_, destroyed_, most, [&](Header* object) {
    if (total_count(object) != 1) {  // a type with instances, for one
      if (!reported_) reported_ = report_if_uncleared(object);
      spare(self, object);
    }
    drop(object);
  });
}

std::size_t Disposal::advance(Mutator& self, std::size_t budget) noexcept {
  std::size_t spent = 0;
  while (spent < budget && !done()) {
    spent += slice(self, std::min(kSlice, budget - spent));
    answer_stop(self);
  }
  return spent;
}

}  // namespace ftgc::detail
