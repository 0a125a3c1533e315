#include "gc/mutator/death.h"

#include <ftgc/detail/plain_death.h>

#include <array>
#include <utility>

#include "alloc/assertion.h"
#include "alloc/fatal.h"
#include "alloc/test_hooks.h"
#include "gc/counts/held_garbage.h"
#include "gc/counts/home.h"
#include "gc/counts/orphans.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/hidden_types.h"
#include "gc/heap/layout.h"
#include "gc/heap/marks.h"
#include "gc/mutator/retire.h"
#include "gc/mutator/tracking.h"
#include "gc/mutator/trim.h"
#include "gc/mutator/weak_table.h"
#include "gc/report/reporter.h"

namespace ftgc::detail {
namespace {

// Lends a dead object a reference while `run` lets the host see it. False if the host kept one.
template <class Run>
bool stays_dead(Mutator& self, Header* object, Run run) noexcept {
  hide_from_weak_references(object);
  revive(object);
  if ((object->ob_gc_bits.fetch_and(~kWasTracked & UINT8_MAX, relaxed) & kWasTracked) != 0) {
    track_object(self.ledger, object, Space::young);
  }
  run();
  self.regain_scope();
  yield_point("stays_dead");
  if (total_count(object) > 1) show_to_weak_references(object);
  if (!subtract_last(object, kSharedOne)) return false;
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
  orphan_throttle.note_progress(&self);
  if (trim_if_collapsed(self)) begin_draining(self);
}

[[gnu::always_inline]] inline void credit(Mutator& self, std::size_t bytes) noexcept {
  self.ledger.freed += static_cast<std::int64_t>(bytes);
  if (self.ledger.freed - self.ledger.bytes > kBytesBetweenPosts) [[unlikely]] {
    post_frees(self);
  }
}

[[gnu::always_inline]] inline void free_cached(Mutator& self, SizeClass size,
                                               void* block) noexcept {
  self.cache.has_room(size) ? self.cache.give(size, block) : self.cache.give_slow(size, block);
  credit(self, size.bytes());
}

[[gnu::always_inline]] inline void free_object(Mutator& self, const TypeInfo& type,
                                               Block block) noexcept {
  if (is_cached(type, block.bytes)) [[likely]] {
    free_cached(self, SizeClass::of(heap_for(type), block.bytes), block.start);
  } else {
    free_block(block.start);
    credit(self, block.bytes);
  }
}

// Runs what follows a destructor, which may have let another fiber detach the thread.
template <class Step>
[[gnu::always_inline]] inline void after_destructor(Step step) noexcept {
  Mutator* self = Mutator::current_if_any();
  if (self == nullptr || !self->open_deaths.any()) [[unlikely]] {
    fatal(kFiberMoved);
  }
  if (self->may_destroy()) [[likely]] {
    step(*self);
  } else {
    const HostCodeScope scope(*self);
    step(*self);
  }
}

[[gnu::always_inline]] inline void free_or_retire(Mutator& self, Header* object,
                                                  const TypeInfo& type) noexcept {
  const Block block = block_of(object, type);
  if (is_huge(block.bytes)) [[unlikely]] {
    discard_pages_of(object, type, block);
  }
  if (((object->ob_ref_shared.load(relaxed) & kPublished) |
       (object->ob_gc_bits.load(relaxed) & kSeenByScan)) != 0) {
    if ((object->ob_gc_bits.load(relaxed) & kSampled) != 0) forget_sample(block.start);
    if (arena.sanitized) poison_retired(object, type, block);
    retire_block(self, self.retired, object, block.start, block.bytes);
    credit(self, block.bytes);
  } else {
    free_object(self, type, block);
  }
  drop_if_any(type.holder);  // last, since `type` lies in it
}

// As in a HostCall, for a thread that is known to be in a Visit.
[[gnu::always_inline]] inline void run_destructor(Header* object, const TypeInfo& type) noexcept {
  Visit::end();
  type.destroy(object);
  Visit::begin();
}

[[gnu::always_inline]] inline void destroy_and_free(Header* object, const TypeInfo& type) noexcept {
  run_destructor(object, type);
  after_destructor([&](Mutator& self)
                       __attribute__((always_inline)) { free_or_retire(self, object, type); });
}

// Apart, since its frame is large without optimisation, and finalizers nest as deaths do.
[[gnu::noinline]] void end_after_host_code(Mutator& self, Header* object) noexcept {
  const TypeInfo& type = type_of(object);
  const std::uint8_t bits = object->ob_gc_bits.load(relaxed);
  if ((bits & kAbandoned) != 0) {
    clear_weak_references(object);
    free_or_retire(self, object, type);
    return;
  }
  if (is_tracked_leaf(bits)) forget_tracked_leaf(object);
  if ((type.flags & kThreadBound) != 0) --this_thread_home->objects;
  destroy_and_free(object, type);
}

[[gnu::noinline]] void send_dead_home(Header* object) noexcept {
  // It may have died as its owner's, and must now read as dead to all.
  object->ob_ref_shared.fetch_or(kMerged, relaxed);
  send_home(object, [object](Home::Work& work) { work.dead.push(object); });
}

[[gnu::noinline]] void dismantle_with_host_code(Mutator& self, Header* object) noexcept {
  const bool is_abandoned = (object->ob_gc_bits.load(relaxed) & kAbandoned) != 0;
  if (!is_abandoned && is_bound_elsewhere(object)) return send_dead_home(object);
  const HostCodeScope scope(self);
  if (is_abandoned || run_last_rites(self, object, type_of(object)))
    end_after_host_code(self, object);
}

// The object is untracked, and a death is open.
[[gnu::always_inline]] inline void dismantle(Mutator& self, Header* object) noexcept {
  const TypeInfo& type = type_of(object);
  const std::uint8_t bits = object->ob_gc_bits.load(relaxed);
  if (((type.flags & (kFinalizerFlags | kThreadBound)) | (bits & kAbandoned)) != 0) [[unlikely]] {
    dismantle_with_host_code(self, object);
    return;
  }
  if ((bits & (kHasWeakRefs | kTrackedLeaf)) != 0) [[unlikely]] {
    clear_weak_references(object);
    if (is_tracked_leaf(bits)) forget_tracked_leaf(object);
  }
  destroy_and_free(object, type);
}

// For a death that has no room inline. False if it must wait, and has been put on a list.
[[gnu::noinline]] bool open_death_slow(Mutator& self, std::uintptr_t frame,
                                       Header* object) noexcept {
  Mutator::Cascade& cascade = self.cascade;
  OpenDeaths& open = self.open_deaths;
  if (cascade.slice_frame != 0 && open.is_inside(cascade.slice_frame) &&
      (!cascade.slice_nests || open.any_between(frame, cascade.slice_frame))) {
    cascade.slice_backlog->push(object);
    return false;
  }
  if (!open.try_open(frame)) {
    cascade.dying.push(object);
    return false;
  }

  return true;
}

void destroy_what_was_put_off(Mutator& self) noexcept {
  const HostCodeScope scope(self);
  while (Header* object = self.cascade.dying.pop()) dismantle(self, object);
}

// For a pause that is waiting for them.
void note_end_of_deaths(Mutator& self) noexcept {
  self.outlasted_patience.store(0, relaxed);
  if (hidden_types.hold_for_deaths.is_on()) self.request(kStop);
}

void end_cascade(Mutator& self) noexcept {
  note_end_of_deaths(self);
  if (self.cache.draining && self.may_destroy()) {
    const HostCodeScope since_a_pause_may_change_the_mode(self);
    end_draining(self);
  }
  self.rearm();
}

[[gnu::noinline]] void close_death_slow(Mutator& self, std::uintptr_t frame) noexcept {
  OpenDeaths& open = self.open_deaths;

  if (!self.cascade.dying.empty() && open.ends_what_was_put_off(frame)) {
    destroy_what_was_put_off(self);
  }
  open.close(frame);
  if (!open.any()) end_cascade(self);
}

[[gnu::always_inline]] inline void close_death(Mutator& self, std::uintptr_t frame) noexcept {
  if (!self.deaths.try_pop(frame)) close_death_slow(self, frame);
}

// No lock-free reader has kept a pointer through the pause, so kPublished can go too.
[[gnu::always_inline]] inline void forget_counts(Header* garbage) noexcept {
  forget_disowning(garbage);
  garbage->ob_ref_local.store(0, relaxed);
  garbage->ob_ref_shared.store(0, relaxed);
  fence(release);  // pairs with try_retain_by_address, which may find that its label has gone
}

enum class Held : bool { no, by_collector };

// Whether that garbage needs no more than die_plainly would do. Any links then lie just before it.
template <Marks M, Held How>
[[gnu::always_inline]] inline bool is_plain(const Header* garbage) noexcept {
  return garbage->ob_gc_bits.load(relaxed) == (std::same_as<M, ListMarks> ? kLinked : 0) &&
         (How == Held::no || is_held_by_collector_alone(garbage));
}

// Destroys plain garbage from `next` on, all in one open death, for which there is room. Returns
// the first that is left.
template <Marks M, Held How>
[[gnu::noinline]] Header* const* destroy_plain_garbage(Mutator& self, Header* const* next,
                                                       Header* const* end,
                                                       std::size_t& edges) noexcept {
  self.deaths.push(this_frame());
  while (next != end && is_plain<M, How>(*next)) {
    const TypeInfo& type = type_of(*next);
    const std::size_t prefix = std::same_as<M, ListMarks> ? sizeof(Links) : 0;
    const std::size_t bytes = round_to_block(type.size) + prefix;
    if ((type.flags & (kFinalizerFlags | kThreadBound)) != 0 || type.item_size != 0 ||
        !is_cached(type, bytes)) {
      break;
    }
    const SizeClass size = SizeClass::of(heap_for(type), bytes);
    const std::size_t before_header = type.header_offset + prefix;
    Header* holder = type.holder;
    do {
      Header* object = *next++;
      if ((type.flags & kHasSpan) != 0) [[unlikely]] {
        edges += span_edge_count(object, type);
      }
      forget_counts(object);
      M::remove(object);
      Visit::end();
      type.destroy(object);
      drop_if_any(holder);
      Visit::begin();
      void* block = reinterpret_cast<char*>(object) - before_header;
      // The destructor may have let another fiber detach the thread.
      if (this_thread_heap != &self || !self.may_destroy()) [[unlikely]] {
        finish_plain_death(this_frame(), block, size);
        return next;
      }
      if (self.cache.has_room(size)) [[likely]] {
        self.free_cached(size, block);
      } else {
        free_cached(self, size, block);
      }
    } while (next != end && &type_of(*next) == &type && is_plain<M, How>(*next));
  }
  close_death(self, this_frame());
  return next;
}

// The same, if there is room.
template <Held How>
Header* const* try_destroy_plain_garbage(Mutator& self, Header* const* next, Header* const* end,
                                         std::size_t& edges) noexcept {
  if (!self.deaths.has_room()) return next;
  return uses_lists() ? destroy_plain_garbage<ListMarks, How>(self, next, end, edges)
                      : destroy_plain_garbage<MapMarks, How>(self, next, end, edges);
}

[[gnu::noinline]] void destroy_here(Mutator& self, Header* object) noexcept {
  FTGC_ASSERT(!is_traversing, "no destructor runs in a pause");
  FTGC_ASSERT(total_count(object) == 0, "SUM: an object dies with no reference left");
  const std::uint32_t flags = type_of(object).flags;
  const bool may_be_tracked =
      ((flags & kTracked) | (object->ob_gc_bits.load(relaxed) & kTrackedLeaf)) != 0;
  if (may_be_tracked && untrack_object(self.ledger, object) != Space::untracked &&
      (flags & kFinalizerFlags) != 0) {
    object->ob_gc_bits.fetch_or(kWasTracked, relaxed);
  }
  if (self.deaths.has_room()) [[likely]] {
    self.deaths.push(this_frame());
  } else if (!open_death_slow(self, this_frame(), object)) {
    return;
  }
  dismantle(self, object);
  close_death(self, this_frame());
}

// A thread that the host has attached may keep the single lock for as long as it likes, so the
// object is left to that one. Any other holder is in a death or a collection, and is waited for
// unless it has shown itself to be slow.
[[gnu::noinline]] void destroy_with_single_lock(Mutator& self, Header* object) noexcept {
  constexpr std::chrono::milliseconds kPatience{10};
  constexpr std::chrono::microseconds kNap{50};
  // It may have died as its owner's, and must now read as dead to all.
  object->ob_ref_shared.fetch_or(kMerged, relaxed);
  bool is_orphan = false;
  Clock::time_point give_up = kNever;
  const auto leave_to_holder = [&](ThreadRecord& holder) {
    give_up = std::min(give_up, Clock::now() + kPatience);
    is_orphan = static_cast<Mutator&>(holder).is_attached_by_host.load(relaxed) ||
                !orphans.empty() || Clock::now() >= give_up;
    if (!is_orphan) return;
    orphans.push(object);
    holder.request(kDestroyOrphans);
  };
  for (int tries = 0; !self.may_destroy() && !self.try_take_single_lock(leave_to_holder); ++tries) {
    if (is_orphan) {
      OrphanThrottle::Account& account = self.orphan_account;
      if (orphan_throttle.must_wait_at_drop(account)) await_orphans(account.at_drop);
      return;
    }
    const HostCall lets_pauses_go_ahead;
    tries < 16 ? std::this_thread::yield() : nap(kNap);
  }
  const HostCodeScope scope(self);
  destroy_here(self, object);
}

// What die_plainly destroys in place of an object whose type has a holder.
struct Instance {
  [[gnu::always_inline]] ~Instance() {
    const TypeInfo& type = type_of(&header);
    Header* holder = type.holder;
    type.destroy(&header);
    drop(holder);
  }
  Header header;
};

// By the size of the block, in steps from that of a header.
template <bool IsTracked, std::size_t... Steps>
constexpr auto deaths_of_instances(std::index_sequence<Steps...> /*steps*/) noexcept {
  return std::array<Death, sizeof...(Steps)>{[](Header* object) noexcept {
    constexpr Shape kShape{sizeof(Header) + Steps * kBlockAlignment, IsTracked};
    die_plainly<kShape>(object, reinterpret_cast<Instance*>(object));
  }...};
}

Death death_for_block(const TypeInfo& type, std::size_t bytes) noexcept {
  using Steps = std::make_index_sequence<(kLargestCached - sizeof(Header)) / kBlockAlignment + 1>;
  static constexpr std::array kDeaths{deaths_of_instances<false>(Steps()),
                                      deaths_of_instances<true>(Steps())};
  const std::size_t step = (bytes - sizeof(Header)) / kBlockAlignment;
  return step < Steps::size() ? kDeaths[(type.flags & kTracked) != 0 ? 1 : 0][step]
                              : drop_last_local;
}

void die_with_items(Header* object) noexcept {
  const TypeInfo& type = type_of(object);
  death_for_block(type, regular_size_of(object, type))(object);
}

}  // namespace

void destroy_object(Header* object) noexcept {
  Mutator& self = Mutator::current();
  self.may_destroy() ? destroy_here(self, object) : destroy_with_single_lock(self, object);
}

void await_orphans(pacer::BackOff& back_off) noexcept {
  const ThreadEventScope event(ThreadEvent::Kind::throttled);
  const HostCall lets_pauses_go_ahead;
  orphan_throttle.wait(back_off);
}

Death death_of_instances(const TypeInfo& type) noexcept {
  return type.item_size != 0 ? die_with_items : death_for_block(type, round_to_block(type.size));
}

void finish_plain_death(std::uintptr_t frame, void* block, SizeClass size) noexcept {
  const Visit visit;
  after_destructor([&](Mutator& self) { free_cached(self, size, block); });
  close_death(Mutator::current(), frame);
}

Home::Sent send_home(const Header* object, absl::FunctionRef<void(Home::Work&)> add) noexcept {
  Home& home = *home_of(object);
  const auto bytes = static_cast<std::int64_t>(block_of(object, type_of(object)).bytes);
  const Home::Sent sent = home.send([&](Home::Work& work) {
    add(work);
    work.bytes += bytes;
    bytes_sent_home.fetch_add(bytes, relaxed);
  });
  if (sent == Home::Sent::thread_has_ended && home.try_claim_report()) {
    reporter().report(Diagnostic::Kind::leak, [object] {
      return "a thread-bound " + std::string(type_of(object).name) +
             " has outlived the thread that made it, so it is never destroyed, and nor is any "
             "other that this thread left. Drop such objects before their thread ends";
    });
  }
  return sent;
}

bool finalize_once(Header* object) noexcept {
  FTGC_ASSERT(!is_traversing, "no finalizer runs in a pause");
  const TypeInfo& type = type_of(object);
  if (needs_finalizing(object) && is_bound_elsewhere(object)) {
    // The reference spares it, and all that it reaches, until a later collection.
    send_home(object, [object](Home::Work& work) {
      work.to_finalize.push_back(object);
      retain(object);
    });
    return false;
  }
  // Relaxed: whoever may finalize an object already has it to itself.
  if ((type.flags & kHasFinalizer) == 0 ||
      (object->ob_gc_bits.fetch_or(kFinalized, relaxed) & kFinalized) != 0) {
    return false;
  }
  Mutator& self = Mutator::current();
  call_host("the finalizer of", type.name, [&] { type.finalize(object); });
  if (Mutator::current_if_any() != &self) fatal(kFiberMoved);
  self.regain_scope();
  return true;
}

void DeferredDeaths::begin(std::uintptr_t frame) noexcept {
  FTGC_ASSERT(self_.cascade.slice_frame == 0, "slices do not nest");
  self_.open_deaths.open(frame);
  self_.open_deaths.allow_inline(0);
  self_.cascade.slice_frame = frame;
  self_.cascade.slice_nests = false;
  self_.cascade.slice_backlog = &backlog_;
  self_.cache.keeps_order = true;
}

void DeferredDeaths::allow_one_level() noexcept {
  self_.cascade.slice_nests = true;
  self_.open_deaths.allow_inline(1);
}

DeferredDeaths::~DeferredDeaths() {
  const std::uintptr_t frame = std::exchange(self_.cascade.slice_frame, 0);

  self_.cache.keeps_order = false;
  self_.open_deaths.close(frame);
  self_.open_deaths.allow_usual_inline();
  self_.open_deaths.any() ? self_.open_deaths.end_cascade_slowly() : note_end_of_deaths(self_);
}

std::size_t DeferredDeaths::destroy_unreferenced(std::span<Header* const> garbage) noexcept {
  std::size_t edges = 0;
  Header* const* const end = garbage.data() + garbage.size();
  for (Header* const* next = garbage.data();
       (next = try_destroy_plain_garbage<Held::no>(self_, next, end, edges)) != end;) {
    Header* object = *next++;
    edges += span_edge_count(object, type_of(object));
    forget_counts(object);
    die(object);
  }
  return edges;
}

std::span<Header* const> DeferredDeaths::destroy_while_alone(
    std::span<Header* const> garbage) noexcept {
  std::size_t edges = 0;
  Header* const* const end = garbage.data() + garbage.size();
  return {try_destroy_plain_garbage<Held::by_collector>(self_, garbage.data(), end, edges), end};
}

void DeferredDeaths::destroy(Header* object) noexcept { dismantle(self_, object); }

}  // namespace ftgc::detail
