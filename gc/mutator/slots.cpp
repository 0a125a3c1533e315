#include "gc/mutator/slots.h"

#include <ftgc/error.h>

#include "alloc/arena.h"
#include "alloc/test_hooks.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/marks.h"
#include "gc/mutator/mutator.h"

namespace ftgc::detail {
// The collector keeps garbage that it holds, if it finds another reference. It is sure to see one
// that its own thread takes, or that any thread takes before the second pause.
bool is_past_saving(const Header* object) noexcept {
  if (space_of(object) != Space::condemned || is_traversing) return false;
  // Until all of the garbage is held, a reference to one object would lead to others that are not.
  if (!uses_lists() && MapMarks::space(object) == kSuspect) return true;
  // Acquire pairs with hold_garbage, and then with the release that follows the last hold.
  const std::int64_t shared = object->ob_ref_shared.load(acquire);
  if ((shared & kRevivable) != 0) return heap_mode.is_taking_hold.load(acquire);
  return (shared & kHeldGarbage) == 0 || !Mutator::current().collecting;
}

void retain_checked(Header* object) {
  if (!arena.contains(object) || ((object->ob_ref_shared.load(relaxed) & kNotMade) != 0 &&
                                  object->ob_type.load(relaxed) == nullptr)) {
    throw Error("ftgc: a Ref needs an object from ftgc::make, not one on the stack or in a member");
  }
  const Visit so_that_no_pause_condemns_it_meanwhile;
  if (has_died(object)) {
    throw Error("ftgc: a Ref cannot be taken to an object in its destructor: use finalize()");
  }
  if (is_past_saving(object)) {
    throw Error(
        "ftgc: a Ref cannot be taken to garbage that a collection is destroying: use a WeakRef, or "
        "finalize()");
  }
  touch_to_revive(object);
  retain(object);
}

void note_edge_removed_slow(const Header* target) noexcept {
  is_behind_barrier() ? pass_barrier(target) : touch(target);
}

Header* load_retained(const Slot& slot) noexcept {
  const Visit visit;
  for (;;) {
    Header* object = slot.load(acquire);  // pairs with the exchange that stored it
    yield_point("load_retained");
    if (object == nullptr) return nullptr;
    if (!try_retain(object)) continue;
    // It may have left the slot, died, and been revived for its finalizer.
    if (slot.load(acquire) == object) return object;
    drop(object);
  }
}

}  // namespace ftgc::detail

void* ftgc_detail_exchange_edge_slow(ftgc_detail_slot* edge, void* target) {
  using namespace ftgc::detail;
  const Visit visit;  // no pause may see the edge change
  void* old = __atomic_load_n(edge, __ATOMIC_RELAXED);
  __atomic_store_n(edge, target, __ATOMIC_RELAXED);
  note_edge_removed(static_cast<Header*>(old));
  return old;
}
