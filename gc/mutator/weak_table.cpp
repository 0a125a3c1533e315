#include "gc/mutator/weak_table.h"

#include <absl/container/flat_hash_map.h>
#include <ftgc/detail/birth.h>
#include <ftgc/detail/shared_slot.h>

#include <array>
#include <mutex>
#include <new>
#include <utility>

#include "alloc/test_hooks.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/marks.h"
#include "gc/heap/tables.h"
#include "gc/mutator/mutator.h"
#include "gc/report/reporter.h"

namespace ftgc::detail {

struct WeakCell {
  Header header = new_header();
  Slot callback{};
  // Written under the target's shard's lock. Null is stored last, after every other use of the
  // cell.
  Atomic<Header*> target{};
  void (*invoke)(Header* callback) = nullptr;
  WeakCell* previous = nullptr;
  WeakCell* next = nullptr;
};

namespace {

// Its lock is taken only by threads that a pause waits for, and never across a safepoint.
struct alignas(64) Shard {
  using Table = absl::flat_hash_map<const Header*, WeakCell*>;
  std::mutex mutex;
  // A target keeps its entry until it dies, even with no cell left, so that no other thread writes
  // to its header. The table is never freed, as weak references may outlive static destructors.
  Table* newest_cells = nullptr;
};
constinit std::array<Shard, 31> shards;
constinit Atomic<bool> has_callbacks;  // relaxed: pauses order it

Shard& shard_of(const Header* target) noexcept {
  return shards[(reinterpret_cast<std::uintptr_t>(target) >> 4U) % shards.size()];
}

WeakCell& cell_of(Header* cell) noexcept { return *reinterpret_cast<WeakCell*>(cell); }

// Garbage that was proven while threads ran has its weak references cleared a slice at a time.
// Until then the table must give no reference to it: neither to a target, nor to a cell.
bool is_being_condemned(const Header* object) noexcept {
  return space_of(object) == Space::condemned &&
         (object->ob_ref_shared.load(acquire) & kHeldGarbage) == 0;  // pairs with hold_garbage
}

// Calls ask(target) if the cell still has one that a weak reference may give.
template <class Ask>
bool ask_target(Header* cell, Ask ask) noexcept {
  const Visit visit;
  Header* target = cell_of(cell).target.load();
  if (target == nullptr) return false;
  yield_point("lock_weak_cell");
  // While the cell still names it, the target cannot be freed without this lock.
  const std::lock_guard lock(shard_of(target).mutex);
  return cell_of(cell).target.load() == target &&
         (target->ob_gc_bits.load(acquire) & kFinalizing) == 0 && !is_being_condemned(target) &&
         ask(target);
}

void link(WeakCell& cell, Header* target) {
  Shard& shard = shard_of(target);
  const std::lock_guard lock(shard.mutex);
  if (shard.newest_cells == nullptr) shard.newest_cells = new Shard::Table;
  make_room_in(*shard.newest_cells);
  cell.next = std::exchange((*shard.newest_cells)[target], &cell);
  if (cell.next != nullptr) cell.next->previous = &cell;
  // kShared makes the owner merge before it destroys, so that try_retain can tell dead from alive.
  target->ob_ref_shared.fetch_or(kShared, relaxed);
  target->ob_gc_bits.fetch_or(kHasWeakRefs, relaxed);
  cell.target.store(target);
}

constexpr std::array<std::int32_t, 1> kCellEdges{offsetof(WeakCell, callback)};
constinit const TypeInfo kCellType{
    .flags = kTracked | kWeakCell,
    .offset_count = kCellEdges.size(),
    .offsets = kCellEdges.data(),
    .size = sizeof(WeakCell),
    .alignment = alignof(WeakCell),
    .destroy =
        [](Header* cell) noexcept {
          clear_weak_cell(cell);
          destroy_edge(cell_of(cell).callback);
        },
    .identity = &kCellEdges,
    .name = "ftgc::WeakRef",
};

}  // namespace

Header* make_weak_cell(Header* target, Header* callback, void (*invoke)(Header* callback)) {
  const Allocation block = allocate_object(kCellType, sizeof(WeakCell));
  auto* cell = new (block.memory) WeakCell;
  cell->callback.store(retain_if_any(callback), relaxed);
  cell->invoke = invoke;
  if (callback != nullptr) {
    // It is born merged, so that its count is true at once whichever thread drops the last copy.
    cell->header.ob_tid.store(0, relaxed);
    cell->header.ob_ref_local.store(0, relaxed);
    cell->header.ob_ref_shared.store(kSharedOne | kShared | kMerged, relaxed);
    has_callbacks.store(true, relaxed);
  }
  adopt_object(&cell->header, kCellType, block.epoch);
  try {
    link(*cell, target);
  } catch (...) {
    drop(&cell->header);
    throw;
  }
  return &cell->header;
}

Header* lock_weak_cell(Header* cell) noexcept {
  Header* locked = nullptr;
  const bool alive = ask_target(cell, [&](Header* target) {
    touch_to_revive(locked = target);
    return try_retain(target);
  });
  return alive ? locked : nullptr;
}

bool has_expired(Header* cell) noexcept {
  return !ask_target(cell, [](const Header* target) {
    return !is_dead(target->ob_ref_shared.load(relaxed));  // it orders nothing: the answer is stale
  });
}

void hide_from_weak_references(Header* target) noexcept {
  // The lock keeps this from falling between another thread's test of the bit and its try_retain.
  std::unique_lock lock(shard_of(target).mutex, std::defer_lock);
  if ((target->ob_gc_bits.load(relaxed) & kHasWeakRefs) != 0) lock.lock();
  target->ob_gc_bits.fetch_or(kFinalizing, relaxed);
}

void show_to_weak_references(Header* target) noexcept {
  // Release pairs with lock_weak_cell, and carries what the finalizer did.
  target->ob_gc_bits.fetch_and(~kFinalizing & UINT8_MAX, release);
}

void clear_weak_cell(Header* cell_header) noexcept {
  WeakCell& cell = cell_of(cell_header);
  Header* target = cell.target.load();
  if (target == nullptr) return;
  yield_point("clear_weak_cell");
  Shard& shard = shard_of(target);
  const std::lock_guard lock(shard.mutex);
  if (cell.target.load() == nullptr) return;
  if (cell.next != nullptr) cell.next->previous = cell.previous;
  if (cell.previous != nullptr) {
    cell.previous->next = cell.next;
  } else {
    shard.newest_cells->find(target)->second = cell.next;
  }
  cell.target.store(nullptr);
}

bool may_have_weak_callbacks() noexcept { return has_callbacks.load(relaxed); }

Header* watched_by(const Header* cell_header) noexcept {
  const WeakCell& cell = cell_of(const_cast<Header*>(cell_header));
  return cell.callback.load(relaxed) != nullptr ? cell.target.load(relaxed) : nullptr;
}

bool has_uncondemned_watcher(const Header* target) noexcept {
  if ((target->ob_gc_bits.load(relaxed) & kHasWeakRefs) == 0) return false;
  for (const WeakCell* cell = shard_of(target).newest_cells->find(target)->second; cell != nullptr;
       cell = cell->next) {
    if (cell->callback.load(relaxed) != nullptr && is_collectable(space_of(&cell->header)))
      return true;
  }
  return false;
}

bool clear_weak_references(Header* target, PendingCallbacks& callbacks) noexcept {
  if ((target->ob_gc_bits.load(relaxed) & kHasWeakRefs) == 0) return false;
  bool is_watched = false;
  yield_point("clear_weak_references");
  Shard& shard = shard_of(target);
  const std::lock_guard lock(shard.mutex);
  for (WeakCell* cell = shard.newest_cells->find(target)->second; cell != nullptr;) {
    WeakCell* next = cell->next;
    // A cell that is dying waits for this lock, or has yet to reach it.
    if (cell->callback.load(relaxed) != nullptr && !is_being_condemned(&cell->header) &&
        try_retain(&cell->header)) {
      callbacks.push(cell);
      is_watched = true;
    }
    cell->target.store(nullptr);
    cell = next;
  }
  shard.newest_cells->erase(target);
  target->ob_gc_bits.fetch_and(~kHasWeakRefs & UINT8_MAX, relaxed);
  return is_watched;
}

void clear_weak_references(Header* target) noexcept {
  PendingCallbacks callbacks;
  clear_weak_references(target, callbacks);
  callbacks.run();
}

void PendingCallbacks::push(WeakCell* cell) noexcept {
  cell->next = nullptr;
  (empty() ? first_ : last_->next) = cell;
  last_ = cell;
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
    WeakCell* cell = std::exchange(first_, first_->next);
    Header* callback = exchange_edge(cell->callback, nullptr);
    // The last copy may have gone while it waited here, and with it what the callback uses.
    if (host_count(&cell->header) > 1) {
      call_host("the callback of", kCellType.name, [&] { cell->invoke(callback); });
      self.regain_ownership();
      ++ran;
    }
    drop(callback);
    drop(&cell->header);
  }
  return ran;
}

}  // namespace ftgc::detail
