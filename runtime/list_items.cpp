// Writers hold the list's critical section, and reach no safepoint in the midst of a change.
// Readers take it only if they meet one. Every store that a reader may see is a release, and pairs
// with the acquires in read_without_lock.
#include <ftgc/detail/list_items.h>

#include <ftgc/detail/bad_index.h>
#include <ftgc/locks.h>

#include <algorithm>

#include "alloc/test_hooks.h"

namespace ftgc::detail {
namespace {

constexpr std::size_t kLeastCapacity = 4;

}  // namespace

// Sends readers to the lock, so that none sees half of a change.
class ListItems::Rearranging {
 public:
  // Relaxed: each store of the change is a release, and so carries this one with it.
  explicit Rearranging(ListItems& items) noexcept : version_(items.version_) { advance(relaxed); }
  ~Rearranging() { advance(release); }
  Rearranging(const Rearranging&) = delete;
  Rearranging& operator=(const Rearranging&) = delete;

 private:
  [[gnu::always_inline]] void advance(Order order) noexcept {
    version_.store(version_.load(relaxed) + 1, order);
  }

  Atomic<std::uint64_t>& version_;
};

ListItems::ListItems(std::size_t size) {
  if (size == 0) return;
  OwnedBlock first = allocate_block(size);
  replace_block(first, size);
}

// False if a writer interfered. `item` may then hold a stale reference, which the caller drops.
bool ListItems::read_without_lock(std::size_t index, Ref<Object>& item) const noexcept {
  const Visit visit;
  const std::uint64_t version = version_.load(acquire);
  if (version % 2 != 0 || index >= size()) return false;
  SlotBlock* seen = block_.load(acquire);
  yield_point("list: block read");
  if (seen == nullptr || index >= seen->capacity) return false;
  const Slot& slot = seen->slots()[index];
  Header* target = slot.load(acquire);
  yield_point("list: slot read");
  if (target != nullptr && !try_retain(target)) return false;
  item = Access::adopt<Object>(target);
  // An object that has left the list can still be retained while its finalizer runs.
  return slot.load(acquire) == target && version_.load(acquire) == version;
}

std::optional<Ref<Object>> ListItems::try_get(const Object& list,
                                              std::size_t index) const noexcept {
  safepoint();
  if (index >= size()) return std::nullopt;
  if (Ref<Object> item; read_without_lock(index, item)) [[likely]] {
    return item;
  }
  const CriticalSection section(list);
  if (index >= used()) return std::nullopt;
  return copy_of<Object>(at(index));
}

Ref<Object> ListItems::get(const Object& list, std::size_t index) const {
  safepoint();
  if (Ref<Object> item; read_without_lock(index, item)) [[likely]] {
    return item;
  }
  const CriticalSection section(list);
  if (index >= used()) throw_bad_index("List::get", index, used());
  return copy_of<Object>(at(index));
}

bool ListItems::contains(const Object& list, const Header* item) const noexcept {
  const CriticalSection section(list);
  return std::ranges::any_of(edge_span(*this),
                             [item](const Slot& slot) { return slot.load(relaxed) == item; });
}

Ref<Object> ListItems::set(const Object& list, std::size_t index, Ref<Object> item) {
  publish(Access::peek(item));
  const CriticalSection section(list);
  if (index >= used()) throw_bad_index("List::set", index, used());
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
      const CriticalSection section(list);
      count = used();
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
  const CriticalSection section(list);
  if (index >= used()) throw_bad_index("List::erase", index, used());
  return remove(index);
}

std::optional<Ref<Object>> ListItems::try_pop(const Object& list) noexcept {
  const CriticalSection section(list);
  if (used() == 0) return std::nullopt;
  return remove(used() - 1);
}

void ListItems::reserve(const Object& list, std::size_t wanted) {
  if (const CriticalSection section(list); capacity() >= wanted) return;
  OwnedBlock spare = allocate_block(wanted);
  const CriticalSection section(list);
  if (capacity() < wanted) move_to(spare);
}

void ListItems::clear(const Object& list) noexcept {
  Removed removed;
  const CriticalSection section(list);
  const Rearranging rearranging(*this);
  remove_all(removed);
}

std::size_t ListItems::capacity() const noexcept {
  return block() != nullptr ? block()->capacity : 0;
}

void ListItems::move_to(OwnedBlock& larger) noexcept {
  const std::size_t count = used();
  // Relaxed: replace_block releases the whole block.
  for (std::size_t i = 0; i != count; ++i) larger->slots()[i].store(at(i).load(relaxed), relaxed);
  const Rearranging rearranging(*this);
  replace_block(larger, count);
}

void ListItems::place(std::size_t index, Header* item) noexcept {
  const std::size_t count = used();
  std::optional<Rearranging> rearranging;
  if (index != count) rearranging.emplace(*this);
  Slot* slots = block()->slots();
  for (std::size_t i = count; i != index; --i) slots[i].store(slots[i - 1].load(relaxed), release);
  yield_point("list: gap opened");
  slots[index].store(item, release);
  used_.store(count + 1, release);
}

Ref<Object> ListItems::remove(std::size_t index) noexcept {
  const std::size_t last = used() - 1;
  const Rearranging rearranging(*this);
  Slot* slots = block()->slots();
  Header* item = slots[index].load(relaxed);
  for (std::size_t i = index; i != last; ++i) slots[i].store(slots[i + 1].load(relaxed), release);
  slots[last].store(nullptr, release);
  yield_point("list: gap closed");
  used_.store(last, release);
  return Access::adopt<Object>(item);
}

}  // namespace ftgc::detail
