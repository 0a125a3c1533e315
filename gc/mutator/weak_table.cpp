#include "gc/mutator/weak_table.h"

#include <ftgc/detail/birth.h>
#include <ftgc/detail/plain_death.h>
#include <ftgc/detail/shared_slot.h>

#include <array>
#include <mutex>
#include <new>
#include <optional>
#include <utility>

#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "gc/counts/per_thread_counts.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/edges.h"
#include "gc/heap/marks.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/slots.h"
#include "gc/report/reporter.h"
#include "threads/spin_lock.h"

namespace ftgc::detail {

struct WeakCell {
  ~WeakCell() {
    clear_weak_cell(&header);
    destroy_edge(callback);
  }

  Header header = new_header();
  WeakLink link;
  Slot callback;
  void (*invoke)(Header* callback) = nullptr;
  std::uintptr_t address = 0;  // that its target has or had
};

// Relaxed: the caller has the shard's lock.
std::uint32_t WeakLink::hash() const noexcept { return hash_of_address(target.load(relaxed)); }

namespace {

// The host decides how many links a target has, so no more are handled between two pause points.
constexpr std::size_t kLinksAtOnce = 256;

// A target, and its shard's lock. That is taken only by threads that a pause waits for, and never
// across a safepoint. While a link still names it, the target cannot be freed without the lock.
class LockedTarget {
 public:
  [[gnu::always_inline]] explicit LockedTarget(const Header* target) noexcept
      : target_(target), hash_(hash_of_address(target)), shard_(shard_for(hash_)) {
    shard_.lock.lock();
  }
  ~LockedTarget() { shard_.lock.unlock(); }
  LockedTarget(const LockedTarget&) = delete;
  LockedTarget& operator=(const LockedTarget&) = delete;

  // With no lock, so it may miss a link that another thread has added since the last was removed.
  // Acquire pairs with the release in `remove`.
  [[gnu::always_inline]] static bool has_just_lost_last_link(const Header* target) noexcept {
    return shard_for(hash_of_address(target)).last_unlinked.load(acquire) == target;
  }

  [[gnu::always_inline]] WeakLink*& first_link() const noexcept {
    return shard_.first_links.seek(
        hash_, [this](const WeakLink& link) { return link.target.load(relaxed) == target_; });
  }

  [[gnu::always_inline]] void add(WeakLink& link) const noexcept {
    // Release pairs with the acquire of a thread that has yet to take the lock.
    link.target.store(const_cast<Header*>(target_), release);
    shard_.last_unlinked.store(nullptr, relaxed);
    WeakLink*& first = first_link();
    link.serial = (first != nullptr ? first->serial : ++shard_.serials) & (UINT64_MAX >> 8U);
    if (first == nullptr) return shard_.first_links.insert(link, hash_);
    link.next = first;
    first->previous = &link;
    ChainTable<WeakLink>::replace(first, link);
  }
  // The caller then stores null in it.
  [[gnu::always_inline]] void remove(const WeakLink& link) const noexcept {
    if (link.next != nullptr) link.next->previous = link.previous;
    if (link.previous != nullptr) {
      link.previous->next = link.next;
    } else if (link.next != nullptr) {
      ChainTable<WeakLink>::replace(first_link(), *link.next);
    } else {
      shard_.first_links.erase(first_link());
      shard_.last_unlinked.store(target_, release);
    }
  }
  // The same for up to `most` links, of which it returns the first. They stay joined by `next`.
  [[nodiscard, gnu::always_inline]] WeakLink* remove_some(std::size_t most) const noexcept {
    WeakLink*& first = first_link();
    WeakLink* const removed = first;
    if (removed == nullptr) return nullptr;
    WeakLink* last = removed;
    while (--most != 0 && last->next != nullptr) last = last->next;
    if (WeakLink* rest = std::exchange(last->next, nullptr)) {
      rest->previous = nullptr;
      ChainTable<WeakLink>::replace(first, *rest);
    } else {
      shard_.first_links.erase(first);
    }
    return removed;
  }

 private:
  struct alignas(64) Shard {
    SpinLock lock;
    Atomic<const Header*> last_unlinked;  // a target that has no link now, and may be dead; or null
    ChainTable<WeakLink> first_links;
    std::uint64_t serials = 0;
  };
  static constinit std::array<Shard, 32> shards;
  static Shard& shard_for(std::uint32_t hash) noexcept { return shards[hash >> 27U]; }

  const Header* target_;
  std::uint32_t hash_;
  Shard& shard_;
};
constinit std::array<LockedTarget::Shard, 32> LockedTarget::shards;
constinit Atomic<std::uintptr_t> epoch_of_last_callback;  // or 0. Relaxed: pauses order it

WeakCell& cell_of(const Header* cell) noexcept {
  return *reinterpret_cast<WeakCell*>(const_cast<Header*>(cell));
}
bool is_of_entry(const WeakLink& link) noexcept {
  return (type_of(header_before(link)).flags & kWeakEntry) != 0;
}

// Release pairs with the acquire of the thread that next destroys the link, with no lock.
void end_link(WeakLink& link) noexcept { link.target.store(nullptr, release); }

// The weak references to garbage are cleared while threads run. Until then the table must give no
// reference to it: neither to a target, nor to a cell.
bool is_being_condemned(const Header* object) noexcept {
  return space_of(object) == Space::condemned && (is_traversing || is_past_saving(object));
}

// Calls use(target, lock) if the link has one.
template <class Use>
[[gnu::always_inline]] inline bool with_target(const WeakLink& link, const char* point, Use use) {
  Header* target = link.target.load(acquire);
  if (target == nullptr) return false;
  yield_point(point);
  const LockedTarget locked(target);
  return link.target.load(relaxed) == target && use(target, locked);
}

// Calls ask(target) if the link still has one that a weak reference may give.
template <class Ask>
bool ask_target(const WeakLink& link, Ask ask) noexcept {
  return with_target(link, "lock_weak_cell", [&](Header* target, const LockedTarget& /*locked*/) {
    return (target->ob_gc_bits.load(acquire) & kFinalizing) == 0 && !is_being_condemned(target) &&
           ask(target);
  });
}

// With no lock. A published target's block waits for QSBR, unless a sweep frees it. So the header
// may be read if the target is not condemned, and the link names it even after that was seen.
[[gnu::always_inline]] inline bool try_retain_published_target(const WeakLink& link,
                                                               Header* target) noexcept {
  // Acquire pairs with publish_target.
  if (!link.is_target_published.load(acquire) || uses_lists() || is_traversing ||
      space_of(target) == Space::condemned) {
    return false;
  }
  yield_point("weak.label_read");
  fence(acquire);  // pairs with the one between the end of garbage's counts and that of its label
  if (link.target.load(acquire) != target) return false;
  yield_point("weak.link_read");
  touch_to_revive(target);
  // The count of an object that has died is raised again for its finalizer. One that has a column
  // has not died.
  if ((type_of(target).flags & kFinalizerFlags) == 0) return try_retain(target);
  return (target->ob_gc_bits.load(acquire) & kFinalizing) == 0 && count_in_own_table(target, 1);
}

// For a thread that has followed the link. The owner does not, since the lock is cheap while one
// thread takes it, and a published object's death is not.
void publish_target(const WeakLink& link, Header* target) noexcept {
  if (is_owned_by_this_thread(target) || uses_lists() || link.is_target_published.load(relaxed) ||
      !is_finished(target))
    return;
  publish(target);
  link.is_target_published.store(true, release);
}

[[gnu::always_inline]] inline void link_to(Header* target, WeakLink& link) noexcept {
  const LockedTarget locked(target);
  // Either flag keeps a count of zero from being taken for death before it is merged, so that
  // try_retain can tell dead from alive. A word of zero is tested together with the second.
  const std::int64_t shared = target->ob_ref_shared.load(relaxed);
  if ((shared & kShared) == 0 && (shared != 0 || !is_mine(target))) {
    target->ob_ref_shared.fetch_or(kShared, relaxed);
  }
  // It stays until the target dies, so that no thread without a reference writes to the header.
  if ((target->ob_gc_bits.load(relaxed) & kHasWeakRefs) == 0) {
    target->ob_gc_bits.fetch_or(kHasWeakRefs, relaxed);
  }
  locked.add(link);
}

// For an entry that has just left the table. Relaxed: a validation that reads these is spoiled.
void end_entry(WeakEntry& entry, UnlinkedEntries& unlinked) noexcept {
  const Header* object = header_before(entry.link);
  touch(object);
  if (space_of(object) != Space::condemned) {
    entry.is_held.store(false, relaxed);
    unlinked.push(entry.link);
  }
  end_link(entry.link);
}

// Returns how many. `is_watched` becomes true if any had a callback to run.
[[gnu::always_inline]] inline std::size_t end_some_links(const LockedTarget& locked,
                                                         PendingCallbacks& callbacks,
                                                         UnlinkedEntries& entries,
                                                         bool& is_watched) noexcept {
  std::size_t ended = 0;
  for (WeakLink* next = locked.remove_some(kLinksAtOnce); next != nullptr; ++ended) {
    WeakLink& link = *std::exchange(next, next->next);
    Header* object = header_before(link);
    if (is_of_entry(link)) {
      entry_of(object).index->size.fetch_sub(1, relaxed);
      end_entry(entry_of(object), entries);
      continue;
    }
    // A cell that is dying waits for this lock, or has yet to reach it.
    if (cell_of(object).callback.load(relaxed) != nullptr && !is_being_condemned(object) &&
        try_retain(object)) {
      callbacks.push(&cell_of(object));
      is_watched = true;
    }
    end_link(link);
  }
  return ended;
}

// Says whether any had a callback to run.
[[gnu::always_inline]] inline bool end_all_links(const Header* target, PendingCallbacks& callbacks,
                                                 UnlinkedEntries& entries) noexcept {
  yield_point("clear_weak_references");
  bool is_watched = false;
  while (end_some_links(LockedTarget(target), callbacks, entries, is_watched) == kLinksAtOnce) {
    pause_point(LockUse::keep);
  }
  return is_watched;
}

// For the owner of a target that has no local count. A thread that followed a link before the last
// was removed has left kShared in the word, which is why that is read second; and one that added a
// link has left it too.
bool is_beyond_all_links(const Header* target) noexcept {
  return LockedTarget::has_just_lost_last_link(target) && target->ob_ref_shared.load(relaxed) == 0;
}

// For the same. False, with nothing changed, unless it is dead and its few links have nothing to
// run.
[[gnu::always_inline]] inline bool try_end_idle_links(Header* target) noexcept {
  const LockedTarget locked(target);
  // With no count in the word, and not disowned, a reference can come only from a link, under this
  // lock. Acquire pairs with the release of each other thread's last drop.
  if ((target->ob_ref_shared.load(acquire) & ~kShared) != 0) return false;
  std::size_t links = 0;
  for (const WeakLink* link = locked.first_link(); link != nullptr; link = link->next) {
    if (++links > kLinksAtOnce || is_of_entry(*link) || watched_by(header_before(*link)) != nullptr)
      return false;
  }
  for (WeakLink* next = locked.remove_some(kLinksAtOnce); next != nullptr;) {
    end_link(*std::exchange(next, next->next));
  }
  target->ob_ref_shared.store(0, relaxed);
  return true;
}

constexpr Shape kCellShape{.bytes = round_to_block(sizeof(WeakCell)), .tracked = true};
constexpr std::array<std::int32_t, 1> kCellEdges{offsetof(WeakCell, callback)};
constinit const TypeInfo kCellType{
    .flags = kTracked | kWeakCell,
    .offset_count = kCellEdges.size(),
    .offsets = kCellEdges.data(),
    .size = sizeof(WeakCell),
    .alignment = alignof(WeakCell),
    .die = [](Header* cell) noexcept { die_plainly<kCellShape>(cell, &cell_of(cell)); },
    .destroy = [](Header* cell) noexcept { cell_of(cell).~WeakCell(); },
    .identity = &kCellEdges,
    .name = "ftgc::WeakRef",
};

}  // namespace

Header* make_weak_cell(Header* target, Header* callback, void (*invoke)(Header* callback)) {
  const Allocation block = allocate_object(kCellShape, true, kCellType, sizeof(WeakCell));
  auto* cell = new (block.memory) WeakCell;
  cell->address = reinterpret_cast<std::uintptr_t>(target);
  if (callback != nullptr) {
    cell->callback.store(retain_if_any(callback), relaxed);
    cell->invoke = invoke;
    // It is born merged, so that its count is true at once whichever thread drops the last copy.
    cell->header.ob_tid.store(0, relaxed);
    cell->header.ob_ref_local.store(0, relaxed);
    cell->header.ob_ref_shared.store(kSharedOne | kShared | kMerged, relaxed);
    epoch_of_last_callback.store(block.epoch & ~kSampledBirth, relaxed);
  }
  // No pause may meet a cell that is tracked and not yet linked.
  const Visit visit;
  adopt_object<kCellShape>(&cell->header, true, kCellType, block.epoch);
  link_to(target, cell->link);
  return &cell->header;
}

Header* retain_linked_target(const WeakLink& link) noexcept {
  Header* locked = link.target.load(acquire);
  if (locked == nullptr || try_retain_published_target(link, locked)) return locked;
  const bool alive = ask_target(link, [&](Header* target) {
    touch_to_revive(locked = target);
    return try_retain(target);
  });
  if (!alive) return nullptr;
  publish_target(link, locked);
  return locked;
}

Header* lock_weak_cell(Header* cell) noexcept {
  const Visit visit;
  return retain_linked_target(cell_of(cell).link);
}

WeakIdentity identity_of_target(const Header* cell) noexcept {
  if (cell == nullptr) return {};
  return {cell_of(cell).address, cell_of(cell).link.serial};
}

bool has_expired(Header* cell) noexcept {
  const Visit visit;
  return !ask_target(cell_of(cell).link, [](const Header* target) {
    // Relaxed: the answer may be stale at once, so it orders nothing.
    return !is_unreferenced(target->ob_ref_shared.load(relaxed));
  });
}

void hide_from_weak_references(Header* target) noexcept {
  // The lock keeps this from falling between another thread's test of the bit and its try_retain.
  std::optional<LockedTarget> locked;
  if ((target->ob_gc_bits.load(relaxed) & kHasWeakRefs) != 0) locked.emplace(target);
  target->ob_gc_bits.fetch_or(kFinalizing, relaxed);
}

void show_to_weak_references(Header* target) noexcept {
  // Release pairs with ask_target, and carries what the finalizer did.
  target->ob_gc_bits.fetch_and(~kFinalizing & UINT8_MAX, release);
}

void clear_weak_cell(Header* cell) noexcept {
  const Visit visit;
  WeakLink& link = cell_of(cell).link;
  with_target(link, "clear_weak_cell", [&](Header* /*target*/, const LockedTarget& locked) {
    locked.remove(link);
    end_link(link);
    return true;
  });
}

void link_entry(WeakEntry& entry, Header* target) noexcept {
  touch(header_before(entry.link));
  entry.is_held.store(true, relaxed);
  link_to(target, entry.link);
}

bool unlink_entry(WeakEntry& entry, UnlinkedEntries& unlinked) noexcept {
  return with_target(entry.link, "unlink_entry", [&](Header*, const LockedTarget& locked) {
    locked.remove(entry.link);
    end_entry(entry, unlinked);
    return true;
  });
}

bool may_have_weak_callbacks() noexcept { return epoch_of_last_callback.load(relaxed) != 0; }

bool runtime_has_made_weak_callbacks() noexcept {
  return epoch_of_last_callback.load(relaxed) == heap_mode.epoch.load(relaxed);
}

Header* watched_by(const Header* cell_header) noexcept {
  const WeakCell& cell = cell_of(cell_header);
  return cell.callback.load(relaxed) != nullptr ? cell.link.target.load(relaxed) : nullptr;
}

bool may_have_uncondemned_watcher(const Header* target) noexcept {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  if ((target->ob_gc_bits.load(relaxed) & kHasWeakRefs) == 0 || !may_have_weak_callbacks())
    return false;
  std::size_t links = 0;
  for (const WeakLink* link = LockedTarget(target).first_link(); link != nullptr;
       link = link->next) {
    if (++links > kLinksAtOnce) return true;
    const Header* cell = header_before(*link);
    if (!is_of_entry(*link) && watched_by(cell) != nullptr && is_collectable(space_of(cell))) {
      return true;
    }
  }
  return false;
}

void for_each_entry_with_target(const Header* target, absl::FunctionRef<void(Header*)> visit) {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  if ((target->ob_gc_bits.load(relaxed) & kHasWeakRefs) == 0) return;
  for (const WeakLink* link = LockedTarget(target).first_link(); link != nullptr;
       link = link->next) {
    if (is_of_entry(*link)) visit(header_before(*link));
  }
}

bool clear_weak_references(Header* target, PendingCallbacks& callbacks,
                           UnlinkedEntries& entries) noexcept {
  if ((target->ob_gc_bits.load(relaxed) & kHasWeakRefs) == 0) return false;
  const bool is_watched = end_all_links(target, callbacks, entries);
  target->ob_gc_bits.fetch_and(~kHasWeakRefs & UINT8_MAX, relaxed);
  return is_watched;
}

// The bit stays, which saves an atomic update and costs a resurrected object only a look here.
void clear_weak_references(Header* target) noexcept {
  if ((target->ob_gc_bits.load(relaxed) & kHasWeakRefs) == 0) return;
  PendingCallbacks callbacks;
  UnlinkedEntries entries;
  end_all_links(target, callbacks, entries);
  while (!callbacks.empty()) {
    callbacks.run(kLinksAtOnce);
    if (!callbacks.empty()) pause_point(LockUse::keep);
  }
  entries.drop_all();
}

bool try_forget_weak_references(Header* target) noexcept {
  if ((target->ob_gc_bits.load(relaxed) & kHasWeakRefs) == 0 || !is_finished(target) ||
      (type_of(target).flags & kFinalizerFlags) != 0) {
    return false;
  }
  yield_point("forget_weak_references");
  if (!is_beyond_all_links(target) && !try_end_idle_links(target)) return false;
  target->ob_gc_bits.store(target->ob_gc_bits.load(relaxed) & ~kHasWeakRefs & UINT8_MAX, relaxed);
  return true;
}

std::size_t UnlinkedEntries::drop_some(std::size_t most) noexcept {
  std::size_t dropped = 0;
  for (; first_ != nullptr && dropped < most; ++dropped) {
    drop(header_before(*std::exchange(first_, first_->next)));
  }
  return dropped;
}

void PendingCallbacks::push(WeakCell* cell) noexcept {
  cell->link.next = nullptr;
  (empty() ? first_ : last_->next) = &cell->link;
  last_ = &cell->link;
}

void PendingCallbacks::take_all(PendingCallbacks& other) noexcept {
  if (other.empty()) return;
  (empty() ? first_ : last_->next) = other.first_;
  last_ = other.last_;
  other = {};
}

std::size_t PendingCallbacks::run(std::size_t most) noexcept {
  if (empty()) return 0;
  Mutator& self = Mutator::current();
  const HostCodeScope scope(self);
  std::size_t ran = 0;
  for (; first_ != nullptr && most != 0; --most) {
    WeakCell& cell = cell_of(header_before(*std::exchange(first_, first_->next)));
    Header* callback = exchange_edge(cell.callback, nullptr);
    // The last copy may have gone while it waited here, and with it what the callback uses.
    if (host_count(&cell.header) > 1) {
      call_host("the callback of", kCellType.name, [&] { cell.invoke(callback); });
      self.regain_scope();
      ++ran;
    }
    drop(callback);
    drop(&cell.header);
  }
  return ran;
}

}  // namespace ftgc::detail
