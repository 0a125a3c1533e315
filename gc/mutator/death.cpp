#include "gc/mutator/death.h"

#include <ftgc/detail/plain_death.h>

#include "alloc/test_hooks.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/layout.h"
#include "gc/heap/marks.h"
#include "gc/mutator/retire.h"
#include "gc/mutator/safepoint.h"
#include "gc/mutator/trim.h"
#include "gc/mutator/weak_table.h"
#include "gc/report/reporter.h"

namespace ftgc::detail {
namespace {

constexpr std::uint32_t kFinalizerFlags = kHasFinalizer | kHasLegacyFinalizer;
constexpr std::uint32_t kUnusualFlags = kFinalizerFlags | kHasHolder | kIrregularSize;
constexpr std::uint8_t kUnusualBits = kHasWeakRefs | kAbandoned | kSeenByScan;

// Lends a dead object a reference while `run` lets the host see it. False if the host kept one.
template <class Run>
bool stays_dead(Mutator& self, Header* object, Run run) noexcept {
  hide_from_weak_references(object);
  revive(object);
  if ((object->ob_gc_bits.fetch_and(~kWasTracked & UINT8_MAX, relaxed) & kWasTracked) != 0) {
    track_object(self.ledger, object, Space::young);
  }
  run();
  yield_point("stays_dead");
  if (total_count(object) > 1) show_to_weak_references(object);
  if (!drop_revived(object)) return false;
  if (untrack_object(self.ledger, object) != Space::untracked) {
    object->ob_gc_bits.fetch_or(kWasTracked, relaxed);
  }
  return true;
}

// In CPython's order. False if the object was resurrected.
bool run_last_rites(Mutator& self, Header* object, const TypeInfo& type) noexcept {
  if (needs_finalizing(object) && !stays_dead(self, object, [&] { finalize_once(object); })) {
    return false;
  }
  clear_weak_references(object);
  if ((type.flags & kHasLegacyFinalizer) == 0) return true;
  const auto legacy = [&] {
    call_host("the legacy finalizer of", type.name, [&] { type.legacy_finalize(object); });
  };
  if (!stays_dead(self, object, legacy)) return false;
  clear_weak_references(object);
  return true;
}

[[gnu::noinline]] void post_frees(Mutator& self) noexcept {
  accounts.post(self.ledger);
  if (trim_if_collapsed(self)) self.cache.draining = self.has_deferred_work = true;
}

[[gnu::always_inline]] inline void credit(Mutator& self, std::size_t bytes) noexcept {
  self.ledger.bytes -= static_cast<std::int64_t>(bytes);
  if (self.ledger.bytes < -kBytesBetweenPosts) [[unlikely]] {
    post_frees(self);
  }
}

[[gnu::always_inline]] inline void cache_block(Mutator& self, SizeClass size,
                                               void* block) noexcept {
  self.cache.has_room(size) ? self.cache.give(size, block) : self.cache.give_slow(size, block);
}

[[gnu::always_inline]] inline void free_object(Mutator& self, const TypeInfo& type,
                                               Block block) noexcept {
  if (is_cached(type, block.bytes)) [[likely]] {
    cache_block(self, SizeClass::of(heap_for(type), block.bytes), block.start);
  } else {
    free_block(block.start);
  }
}

[[gnu::noinline]] void dismantle_unusual(Mutator& self, Header* object) noexcept {
  const TypeInfo& type = type_of(object);
  if ((object->ob_gc_bits.load(relaxed) & kAbandoned) != 0) {
    clear_weak_references(object);
  } else {
    if (!run_last_rites(self, object, type)) return;
    type.destroy(object);
  }
  const Block block = block_of(object, type);
  if ((object->ob_ref_shared.load(relaxed) & kPublished) != 0 ||
      (object->ob_gc_bits.load(relaxed) & kSeenByScan) != 0) {
    retire_block(self, object, block.start, block.bytes);
  } else {
    free_object(self, type, block);
  }
  credit(self, block.bytes);
  drop_if_any(type.holder);  // last, since `type` lies in it
}

// The object is untracked.
[[gnu::always_inline]] inline void dismantle(Mutator& self, Header* object) noexcept {
  const TypeInfo& type = type_of(object);
  if (((type.flags & kUnusualFlags) | (object->ob_gc_bits.load(relaxed) & kUnusualBits) |
       (object->ob_ref_shared.load(relaxed) & kPublished)) != 0) [[unlikely]] {
    dismantle_unusual(self, object);
    return;
  }
  type.destroy(object);
  const Block block = block_of(object, type);
  free_object(self, type, block);
  credit(self, block.bytes);
}

[[gnu::noinline]] void finish_outermost(Mutator& self) noexcept {
  self.death_depth = 1;
  while (Header* object = self.dying.pop()) dismantle(self, object);
  self.death_depth = 0;
  end_draining(self);
  self.rearm();
  self.has_deferred_work = self.deferred != 0;
}

}  // namespace

void destroy_object(Header* object) noexcept {
  Mutator& self = Mutator::current();
  self.owes_merge = true;
  const std::uint32_t flags = type_of(object).flags;
  if ((flags & kTracked) != 0 && untrack_object(self.ledger, object) != Space::untracked &&
      (flags & kFinalizerFlags) != 0) {
    object->ob_gc_bits.fetch_or(kWasTracked, relaxed);
  }
  const std::uint32_t depth = self.death_depth;
  if (depth >= kDeepestDeath) [[unlikely]] {
    self.dying.push(object);
    self.has_deferred_work = true;
    return;
  }
  self.death_depth = depth + 1;
  dismantle(self, object);
  self.death_depth = depth;
  if (depth == 0 && self.has_deferred_work) [[unlikely]] {
    finish_outermost(self);
  }
}

void finish_plain_death(void* block, SizeClass size) noexcept {
  Mutator& self = Mutator::current();
  cache_block(self, size, block);
  credit(self, 0);
  if (self.death_depth == 0 && self.has_deferred_work) finish_outermost(self);
}

bool finalize_once(Header* object) noexcept {
  const TypeInfo& type = type_of(object);
  // Relaxed: whoever may finalize an object already has it to itself.
  if ((type.flags & kHasFinalizer) == 0 ||
      (object->ob_gc_bits.fetch_or(kFinalized, relaxed) & kFinalized) != 0) {
    return false;
  }
  call_host("the finalizer of", type.name, [&] { type.finalize(object); });
  return true;
}

DeferredDeaths::DeferredDeaths(Mutator& self, Chain& backlog) noexcept
    : self_(self), backlog_(backlog) {
  std::swap(self_.dying, backlog_);
  self_.death_depth += kDeepestDeath;
}

DeferredDeaths::~DeferredDeaths() {
  self_.death_depth -= kDeepestDeath;
  std::swap(self_.dying, backlog_);
}

std::size_t DeferredDeaths::destroy_waiting(std::size_t most) noexcept {
  std::size_t destroyed = 0;
  for (; destroyed < most && !self_.dying.empty(); ++destroyed) {
    dismantle(self_, self_.dying.pop());
  }
  return destroyed;
}

}  // namespace ftgc::detail
