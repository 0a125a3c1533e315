#include <ftgc/detail/shared_slot.h>
#include <ftgc/error.h>
#include <ftgc/object_state.h>
#include <ftgc/threads.h>

#include <mutex>
#include <string>

#include "gc/counts/per_thread_counts.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/edges.h"
#include "gc/heap/marks.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/tracking.h"

namespace ftgc {
namespace {

using detail::Header;
using detail::header_of;
using detail::Space;
using detail::tracking_mutex;

// For a change to the lists, which under the single lock needs that.
struct Tracking {
  Tracking() : scope(checked_thread()) {}
  static detail::Mutator& checked_thread() {
    if (detail::is_traversing) throw Error("ftgc: traverse must not track or untrack an object");
    return detail::Mutator::current();
  }
  detail::Visit visit;
  detail::HostCodeScope scope;
};

// An object on the stack, or in a member, is in no table.
Space space_of(const Object& object) noexcept {
  const Header* header = header_of(&object);
  return detail::arena.contains(header) ? detail::space_of(header) : Space::untracked;
}

}  // namespace

std::size_t ref_count(const Object& object) noexcept {
  return detail::count_references(header_of(&object));
}

bool is_tracked(const Object& object) noexcept {
  const detail::Visit visit;
  return space_of(object) != Space::untracked;
}

bool is_finalized(const Object& object) noexcept {
  return (header_of(&object)->ob_gc_bits.load() & detail::kFinalized) != 0;
}

bool is_immortal(const Object& object) noexcept {
  return (header_of(&object)->ob_ref_shared.load() & detail::kImmortal) != 0;
}

std::string_view type_name(const Object& object) noexcept {
  const detail::TypeInfo* type = detail::type_if_finished(header_of(&object));
  return type != nullptr ? type->name : "(under construction)";
}

void untrack(Object& object) {
  const Tracking tracking;
  detail::Ledger& ledger = detail::Mutator::current().ledger;
  Header* header = header_of(&object);
  // False if the object is counted per thread, unless that may be ended.
  const auto try_untrack = [&](bool in_pause) {
    const std::lock_guard lock(tracking_mutex);
    if (!detail::arena.contains(header)) return true;
    // A condemned object belongs to the collection that is running its finalizer.
    const Space space = detail::label_of(header);
    if (space == Space::untracked || space == Space::condemned) return true;
    if (header->ob_pad.load(detail::relaxed) != 0 &&
        (header->ob_ref_shared.load(detail::relaxed) & detail::kHot) == 0) {
      if (!in_pause) return false;
      detail::stop_counting_per_thread(header);
    }
    detail::untrack_object(ledger, header);
    return true;
  };
  if (try_untrack(false)) return;
  // No collection will see it again, so it must go back to dying by its count.
  const detail::WorldPause pause(detail::Mutator::current());
  try_untrack(true);
}

void track(Object& object) {
  const Tracking tracking;
  detail::Ledger& ledger = detail::Mutator::current().ledger;
  Header* header = header_of(&object);
  if (!detail::is_finished(header) || detail::has_died(header)) {
    throw Error("ftgc: an object cannot be tracked in its constructor or destructor");
  }
  if ((detail::type_of(header).flags & detail::kTracked) == 0) {
    throw Error("ftgc: " + std::string(type_name(object)) +
                " is a leaf, so it cannot be tracked: give it Edges or a traverse");
  }
  const std::lock_guard lock(tracking_mutex);
  if (space_of(object) == Space::untracked) detail::move_object(ledger, header, Space::young);
}

void make_immortal(const Object& object) noexcept {
  const detail::Visit visit;
  detail::immortalize(header_of(&object));
}

bool count_per_thread(const Object& object) noexcept {
  const detail::Visit visit;
  if (detail::is_traversing) return false;
  Header* header = header_of(&object);
  // Only a collection can then find that it is dead.
  if (!detail::has_died(header)) detail::track_leaf(header);
  const std::lock_guard lock(tracking_mutex);
  const Space space = space_of(object);
  if (space == Space::untracked || space == Space::condemned) return false;
  detail::Owner::disown(header);
  return detail::start_counting_per_thread(header);
}

}  // namespace ftgc
