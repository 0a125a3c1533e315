// Writers hold the list's critical section, and reach only pause points in the midst of a change.
// Readers take it only if they meet a change. Every store that a reader may see is a release, and
// pairs with the acquires in read_without_lock.
#include <ftgc/detail/list_items.h>

#include <ftgc/detail/bad_index.h>
#include <ftgc/locks.h>

#include <ftgc/detail/sanitizers.h>
#include <algorithm>
#include <memory>
#include <utility>

#include "alloc/test_hooks.h"

namespace ftgc::detail {
namespace {

constexpr std::size_t kLeastCapacity = 4;
// A block of this size is kept, so that a short stack does not allocate as it rises and falls.
constexpr std::size_t kKeptCapacity = 64;

// The slots change with plain stores, so a pause must not evict the thread meanwhile.
struct LockedList {
  explicit LockedList(const Object& list) noexcept : section(list) {}
  Visit visit;
  CriticalSection section;
};

}  // namespace

// Sends readers to the lock, so that none sees half of a change.
class ListItems::Rearranging {
 public:
  // Relaxed: each store of the change is a release, and so carries this one with it.
  explicit Rearranging(ListItems& items) noexcept : items_(items) { advance(items, relaxed); }
  ~Rearranging() { advance(items_, release); }
  Rearranging(const Rearranging&) = delete;
  Rearranging& operator=(const Rearranging&) = delete;

  [[gnu::always_inline]] static void advance(ListItems& items, Order order) noexcept {
    items.version_.store(items.version_.load(relaxed) + 1, order);
  }

 private:
  ListItems& items_;
};

ListItems::ListItems(std::size_t size) {
  if (size == 0) return;
  OwnedBlock first = allocate_block(size);
  in_steps(size, LockUse::share, [slots = first->slots()](std::size_t begin, std::size_t end) {
    std::uninitialized_value_construct(slots + begin, slots + end);
  });
  replace_block(first, size);
  set_size(size);
}

// False if a writer interfered. Otherwise `item` has a reference, or null.
[[gnu::always_inline]] inline bool ListItems::read_without_lock(std::size_t index,
                                                                Header*& item) const noexcept {
  const Visit visit;
  const std::uint64_t version = version_.load(acquire);
  if (version % 2 != 0 || index >= size()) return false;
  SlotBlock* seen = block_.load(acquire);
  yield_point("list: block read");
  if (seen == nullptr) return false;
  const std::size_t place = place_in(*seen, first_.load(acquire) + index);
  if (place >= seen->ready.load(acquire)) return false;
  const Slot& slot = seen->slots()[place];
  Header* target = slot.load(acquire);
  yield_point("list: slot read");
  if (target != nullptr && !try_retain(target)) return false;
  // An object that has left the list can still be retained while its finalizer runs.
  if (slot.load(acquire) != target || version_.load(acquire) != version) [[unlikely]] {
    drop_if_any(target);
    return false;
  }
  item = target;
  return true;
}

std::optional<Ref<Object>> ListItems::try_get(const Object& list,
                                              std::size_t index) const noexcept {
  implied_safepoint();
  if (index >= size()) return std::nullopt;
  if (Header* item = nullptr; read_without_lock(index, item)) [[likely]] {
    return Access::adopt<Object>(item);
  }
  const LockedList section(list);
  if (index >= count()) return std::nullopt;
  return copy_of<Object>(at(index));
}

// The same, with no calls to a host's TSan on its usual path.
Ref<Object> ListItems::get(const Object& list, std::size_t index) const {
  implied_safepoint();
  if (Header* item = nullptr; !tells_tsan() && read_without_lock(index, item)) [[likely]] {
    return Access::adopt<Object>(item);
  }
  return get_slow(list, index);
}

Ref<Object> ListItems::get_slow(const Object& list, std::size_t index) const {
  std::optional<Ref<Object>> item = try_get(list, index);
  if (!item) throw_bad_index("List::get", index, std::min(index, size()));
  return *std::move(item);
}

bool ListItems::contains(const Object& list, const Header* item) const noexcept {
  const LockedList section(list);
  return any_in_steps(count(), LockUse::share, [&](std::size_t index, std::size_t end) {
    while (index != end && at(index).load(relaxed) != item) ++index;
    return index != end;
  });
}

Ref<Object> ListItems::set(const Object& list, std::size_t index, Ref<Object> item) {
  publish(Access::peek(item));
  const LockedList section(list);
  if (index >= count()) throw_bad_index("List::set", index, count());
  Header* old = at(index).load(relaxed);
  at(index).store(Access::take(item), release);
  return Access::adopt<Object>(old);
}

void ListItems::insert(const Object& list, std::optional<std::size_t> index, Ref<Object> item) {
  publish(Access::peek(item));
  // Other threads, and finalizers, may change the list while a larger block is allocated.
  for (OwnedBlock spare;;) {
    std::size_t count = 0;
    {
      const LockedList section(list);
      count = this->count();
      const std::size_t position = index.value_or(count);
      if (position > count) throw_bad_index("List::insert", position, count);
      if (count == capacity() && spare && spare->capacity > count) move_to(spare);
      if (count < capacity()) {
        place(position, Access::take(item));
        return;
      }
    }
    spare = allocate_block(std::max(kLeastCapacity, 2 * count));
  }
}

Ref<Object> ListItems::erase(const Object& list, std::size_t index) {
  const LockedList section(list);
  if (index >= count()) throw_bad_index("List::erase", index, count());
  return remove_and_shrink(index);
}

std::optional<Ref<Object>> ListItems::try_pop(const Object& list) noexcept {
  const LockedList section(list);
  if (count() == 0) return std::nullopt;
  return remove_and_shrink(count() - 1);
}

std::optional<Ref<Object>> ListItems::try_pop_front(const Object& list) noexcept {
  const LockedList section(list);
  if (count() == 0) return std::nullopt;
  return remove_and_shrink(0);
}

void ListItems::reserve(const Object& list, std::size_t wanted) {
  for (OwnedBlock spare;; spare = allocate_block(wanted)) {
    const LockedList section(list);
    if (capacity() < wanted && spare) move_to(spare);
    if (capacity() >= wanted) {
      reserved_ = std::max(reserved_, wanted);
      return;
    }
  }
}

void ListItems::clear(const Object& list) noexcept {
  Removed removed;
  removed.lock = LockUse::share;
  const LockedList section(list);
  const Rearranging rearranging(*this);
  reserved_ = 0;
  remove_all(removed);
  first_.store(0, release);
  size_.store(0, release);
}

std::size_t ListItems::capacity() const noexcept {
  return block() != nullptr ? block()->capacity : 0;
}

void ListItems::set_size(std::size_t count) noexcept {
  extend_to(std::min(first_.load(relaxed) + count, capacity()));
  size_.store(count, release);
}

// Moves a null slot, by moving the elements in its way one place towards where it was.
void ListItems::move_hole(std::size_t from, std::size_t to) const noexcept {
  SlotBlock& ring = *block();
  const auto slot = [&ring, first = first_.load(relaxed)](std::size_t index) -> Slot& {
    return ring.slots()[place_in(ring, first + index)];
  };
  for (; from > to; --from) slot(from).store(slot(from - 1).load(relaxed), release);
  for (; from < to; ++from) slot(from).store(slot(from + 1).load(relaxed), release);
  slot(to).store(nullptr, release);
}

// Leaves the last step, which is never empty, to the shift's `finish`.
void ListItems::move_hole_near_goal(UnfinishedShift& shift) const noexcept {
  const bool down = shift.hole > shift.goal;
  while ((down ? shift.hole - shift.goal : shift.goal - shift.hole) > kLoopStep) {
    const std::size_t next = down ? shift.hole - kLoopStep : shift.hole + kLoopStep;
    move_hole(std::exchange(shift.hole, next), next);
    pause_point(shift);
  }
}

void ListItems::move_to(OwnedBlock& other) noexcept {
  const std::size_t count = this->count();
  yield_point("list: copying");
  // Readers and the collector go on using the old block. Relaxed: replace_block releases the new.
  in_steps(count, LockUse::share, [this, to = other->slots()](std::size_t i, std::size_t end) {
    for (; i != end; ++i) to[i].store(at(i).load(relaxed), relaxed);
  });
  const Rearranging rearranging(*this);
  replace_block(other, count);
  first_.store(0, release);
}

void ListItems::place(std::size_t index, Header* item) noexcept {
  const std::size_t count = this->count();
  if (count - index > kLoopStep) [[unlikely]] {
    place_far(index, item);
    return;
  }
  std::optional<Rearranging> rearranging;
  if (index != count) {
    rearranging.emplace(*this);
    move_hole(count, index);
  }
  yield_point("list: gap opened");
  at(index).store(item, release);
  set_size(count + 1);
}

// The collector must see every element, so the size rises first. Whoever acts on that size finds
// the version odd, and waits for the rest.
void ListItems::place_far(std::size_t index, Header* item) noexcept {
  const auto finish = [](const UnfinishedShift& shift) noexcept {
    auto& self = *static_cast<ListItems*>(shift.list);
    self.move_hole(shift.hole, shift.goal);
    self.at(shift.goal).store(static_cast<Header*>(shift.item), release);
    Rearranging::advance(self, release);
  };
  UnfinishedShift shift{
      .finish = finish, .list = this, .item = item, .hole = count(), .goal = index};
  Rearranging::advance(*this, relaxed);
  at(shift.hole).store(nullptr, release);
  set_size(shift.hole + 1);
  move_hole_near_goal(shift);
  finish(shift);
}

Ref<Object> ListItems::remove_far(std::size_t index) noexcept {
  const auto finish = [](const UnfinishedShift& shift) noexcept {
    auto& self = *static_cast<ListItems*>(shift.list);
    self.move_hole(shift.hole, shift.goal);
    self.set_size(shift.goal);
    Rearranging::advance(self, release);
  };
  UnfinishedShift shift{.finish = finish, .list = this, .hole = index, .goal = count() - 1};
  Rearranging::advance(*this, relaxed);
  Header* item = at(index).load(relaxed);
  move_hole_near_goal(shift);
  finish(shift);
  return Access::adopt<Object>(item);
}

Ref<Object> ListItems::remove_first() noexcept {
  const Rearranging rearranging(*this);
  Header* item = at(0).load(relaxed);
  at(0).store(nullptr, release);
  first_.store(place_in(*block(), first_.load(relaxed) + 1), release);
  yield_point("list: first removed");
  set_size(count() - 1);
  return Access::adopt<Object>(item);
}

Ref<Object> ListItems::remove(std::size_t index) noexcept {
  const std::size_t last = count() - 1;
  if (index == 0 && last != 0) return remove_first();
  if (last - index > kLoopStep) [[unlikely]] {
    return remove_far(index);
  }
  const Rearranging rearranging(*this);
  Header* item = at(index).load(relaxed);
  move_hole(index, last);
  yield_point("list: gap closed");
  set_size(last);
  return Access::adopt<Object>(item);
}

// A block that is a quarter full gives way to one that is half full. So between two moves the size
// changes by at least half as much as the second copies.
Ref<Object> ListItems::remove_and_shrink(std::size_t index) noexcept {
  Ref<Object> item = remove(index);
  const std::size_t needed = std::max({2 * count(), reserved_, kKeptCapacity});
  if (2 * needed <= block()->capacity) [[unlikely]] {
    if (OwnedBlock smaller = allocate_smaller_block(needed)) move_to(smaller);
  }
  return item;
}

}  // namespace ftgc::detail
