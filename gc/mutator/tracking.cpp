#include "gc/mutator/tracking.h"

#include "gc/heap/edges.h"
#include "gc/heap/marks.h"
#include "gc/mutator/mutator.h"

namespace ftgc::detail {
namespace {

bool is_untracked_object(const Header* object) noexcept {
  return arena.contains(object) && is_finished(object) && space_of(object) == Space::untracked;
}

}  // namespace

bool is_untracked_leaf(const Header* object) noexcept {
  return is_untracked_object(object) && (type_of(object).flags & kTracked) == 0;
}

void track_as_young(Mutator& self, Header* object) noexcept {
  if (self.may_destroy()) {
    track_object(self.ledger, object, Space::young);
  } else if (heap_mode.has_runtime.load(relaxed)) {
    ++self.ledger.objects[index_of(Space::young)];
    nursery.add(object);
  }
}

bool track_leaf(Header* object) noexcept {
  const Visit visit;
  if (!is_untracked_leaf(object)) return true;
  const std::lock_guard lock(tracking_mutex);
  if (!is_untracked_leaf(object)) return true;
  if (uses_lists() && !give_links_to_leaf(object)) return false;
  // Relaxed: the caller's reference orders it before the death that reads it.
  object->ob_gc_bits.fetch_or(kTrackedLeaf, relaxed);
  track_as_young(Mutator::current(), object);
  return true;
}

void forget_tracked_leaf(Header* object) noexcept {
  object->ob_gc_bits.fetch_and(~kTrackedLeaf & UINT8_MAX, relaxed);
  free_links_of_leaf(object);
}

}  // namespace ftgc::detail
