#pragma once

#include <ftgc/detail/slot_array.h>

#include <cstddef>
#include <cstdint>
#include <optional>

namespace ftgc::detail {

// A List without its element type. `list` is the object whose critical section guards the items.
class ListItems : public SlotArray {
 public:
  ListItems() noexcept = default;
  explicit ListItems(std::size_t size);

  // Acquire pairs with the release of each writer, so a size shows the elements that it counts.
  [[nodiscard]] std::size_t size() const noexcept { return size_.load(acquire); }
  [[nodiscard]] Ref<Object> get(const Object& list, std::size_t index) const;
  [[nodiscard]] std::optional<Ref<Object>> try_get(const Object& list,
                                                   std::size_t index) const noexcept;
  [[nodiscard]] bool contains(const Object& list, const Header* item) const noexcept;

  Ref<Object> set(const Object& list, std::size_t index, Ref<Object> item);
  // At the end, if there is no index.
  void insert(const Object& list, std::optional<std::size_t> index, Ref<Object> item);
  Ref<Object> erase(const Object& list, std::size_t index);
  std::optional<Ref<Object>> try_pop(const Object& list) noexcept;
  std::optional<Ref<Object>> try_pop_front(const Object& list) noexcept;
  void reserve(const Object& list, std::size_t wanted);
  void clear(const Object& list) noexcept;

  // These two need the critical section.
  [[nodiscard]] std::size_t count() const noexcept { return size_.load(relaxed); }
  [[nodiscard]] Slot& at(std::size_t index) const noexcept {
    return block()->slots()[place_in(*block(), first_.load(relaxed) + index)];
  }

 private:
  class Rearranging;

  static std::size_t place_in(const SlotBlock& ring, std::size_t unwrapped) noexcept {
    return unwrapped < ring.capacity ? unwrapped : unwrapped - ring.capacity;
  }
  bool read_without_lock(std::size_t index, Header*& item) const noexcept;
  [[gnu::noinline]] Ref<Object> get_slow(const Object& list, std::size_t index) const;

  // These need the critical section.
  [[nodiscard]] std::size_t capacity() const noexcept;
  void set_size(std::size_t count) noexcept;
  void move_hole(std::size_t from, std::size_t to) const noexcept;
  void move_hole_near_goal(UnfinishedShift& shift) const noexcept;
  Ref<Object> remove_first() noexcept;
  void move_to(OwnedBlock& other) noexcept;
  Ref<Object> remove_and_shrink(std::size_t index) noexcept;
  void place(std::size_t index, Header* item) noexcept;
  Ref<Object> remove(std::size_t index) noexcept;
  // The same two, with pause points, for when many elements must shift.
  [[gnu::noinline]] void place_far(std::size_t index, Header* item) noexcept;
  [[gnu::noinline]] Ref<Object> remove_far(std::size_t index) noexcept;

  // The block is a ring, so that the first element can go with no other moving. The slots in use
  // reach to the end of the last element, or of the block if the elements wrap round.
  Atomic<std::size_t> first_;
  Atomic<std::size_t> size_;
  // Odd while elements move or leave. An append or a `set` is one store, and does not count.
  Atomic<std::uint64_t> version_;
  std::size_t reserved_ = 0;  // the most that `reserve` has promised since the last `clear`
};

}  // namespace ftgc::detail
