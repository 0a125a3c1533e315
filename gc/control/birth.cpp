#include <ftgc/detail/birth.h>
#include <ftgc/detail/shared_slot.h>
#include <ftgc/error.h>

#include <new>

#include "alloc/fatal.h"
#include "gc/control/admission.h"
#include "gc/control/bound_thread.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/layout.h"
#include "gc/heap/marks.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/slots.h"
#include "gc/mutator/tracking.h"
#include "gc/mutator/weak_table.h"

namespace ftgc::detail {
namespace {

// Null if there is no memory.
[[gnu::always_inline]] inline void* take_block(Mutator& self, const TypeInfo& type,
                                               std::size_t bytes) noexcept {
  void* block = nullptr;
  if (is_cached(type, bytes)) [[likely]] {
    const SizeClass size = SizeClass::of(heap_for(type), bytes);
    block =
        self.cache.has_block(size) ? self.cache.take(size) : self.cache.take_slow(size, self.heaps);
  } else {
    block = (type.flags & kOverAligned) != 0
                ? self.heaps.allocate_slow(heap_for(type), bytes, type.alignment)
                : self.heaps.allocate(heap_for(type), bytes);
    if (block != nullptr && (type.flags & kIrregularSize) != 0) bytes = block_size(block);
  }
  if (block != nullptr) self.ledger.bytes += static_cast<std::int64_t>(bytes);
  return block;
}

[[gnu::noinline]] Allocation allocate_object_slow(const TypeInfo& type, std::size_t size) {
  Mutator& self = Mutator::current();
  require_heap();
  check_may_make(self, type);
  if (size > arena.size) throw_out_of_memory(size);
  for (bool last_try = false;; last_try = true) {
    admit(self, size, &type);
    require_runtime(self);  // `admit` is a safepoint, and the last one here
    const std::uintptr_t epoch = heap_mode.epoch.load(relaxed);
    const std::size_t prefix = is_linked(type, epoch) ? link_bytes(type) : 0;
    const std::int64_t before = self.ledger.bytes;
    if (void* block = take_block(self, type, round_to_block(size) + prefix)) {
      if (size > kBytesBetweenPosts) accounts.note_block(size);
      note_growing_into(self, block);
      const auto charged = static_cast<std::size_t>(self.ledger.bytes - before);
      const bool is_sampled = self.sampler.try_sample(self.ledger, block, charged, type.name);
      return {static_cast<char*>(block) + prefix, epoch | (is_sampled ? kSampledBirth : 0)};
    }
    if (last_try || !make_room(self)) throw_out_of_memory(size);
  }
}

[[gnu::always_inline]] inline void give_type(Header* object, const TypeInfo& type,
                                             std::uintptr_t epoch) noexcept {
  if ((epoch & kSampledBirth) != 0) object->ob_gc_bits.fetch_or(kSampled, relaxed);
  object->ob_type.store(&type, relaxed);
  if (is_linked(type, epoch)) init_links(object, type);
}

}  // namespace

Allocation allocate_object(const TypeInfo& type, std::size_t size) {
  if (is_traversing) [[unlikely]] {
    throw Error("ftgc: traverse must not make objects: it may only report edges");
  }
  const Visit visit;
  Mutator& self = Mutator::current();
  if ((type.flags & kThreadBound) != 0) [[unlikely]] {
    prepare_bound_birth(self);
    size += sizeof(Home*);
  }
  if (has_requests() || !self.allows_tracked(type.flags)) [[unlikely]] {
    return allocate_object_slow(type, size);
  }
  const std::uintptr_t epoch = self.epoch;
  const std::size_t prefix = is_linked(type, epoch) ? link_bytes(type) : 0;
  const std::size_t bytes = round_to_block(size) + prefix;
  void* block = self.ledger.allows(bytes) ? take_block(self, type, bytes) : nullptr;
  if (block == nullptr) [[unlikely]] {
    return allocate_object_slow(type, size);
  }
  return {static_cast<char*>(block) + prefix, epoch};
}

void check_holder(const TypeInfo& type) {
  const Visit visit;
  if (!is_traversing && Mutator::current().open_deaths.any() &&
      (has_died(type.holder) || is_past_saving(type.holder))) {
    throw Error("ftgc: a destructor cannot make an instance of a type that is being destroyed");
  }
}

void adopt_object(Header* object, const TypeInfo& type, std::uintptr_t epoch) noexcept {
  const Visit visit;
  Mutator& self = Mutator::current();
  give_type(object, type, epoch);
  epoch &= ~kSampledBirth;
  if ((type.flags & kThreadBound) != 0) [[unlikely]] {
    // A fiber may have moved to another thread in the constructor.
    if (this_thread_home == nullptr) fatal(kFiberMoved);
    ++(home_of(object) = this_thread_home)->objects;
  }
  // The runtime may have ended, or even been replaced, while the constructor ran.
  if ((type.flags & kTracked) == 0 || epoch != self.epoch) return;
  if (!has_links(epoch)) {
    self.track_in_map(object);
  } else if (self.may_destroy() || object->ob_tid.load(relaxed) != single_owner.id()) {
    track_as_young(self, object);
  } else {
    // A fiber has detached the thread. Attached threads unlink such an object inline, so it must
    // not be in the nursery.
    const HostCodeScope for_the_single_lock(self);
    if (epoch == self.epoch) track_as_young(self, object);
  }
}

void abandon_object(Header* object, const TypeInfo& type, std::uintptr_t epoch) noexcept {
  const Visit visit;
  const bool begun = object->ob_tid.load(relaxed) != 0 || object->ob_ref_shared.load(relaxed) != 0;
  if (!begun) new (object) Header(new_header());
  object->ob_gc_bits.fetch_or(kAbandoned, relaxed);
  give_type(object, type, epoch);
  clear_weak_references(object);
  drop(object);
}

}  // namespace ftgc::detail
