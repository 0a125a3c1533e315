/// \file
/// A replacement for `std::vector` as a member of an object.
#pragma once

#include <ftgc/detail/member_support.h>
#include <ftgc/detail/sequence.h>
#include <ftgc/error.h>

#include <ftgc/threads.h>
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <iterator>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

namespace ftgc {

/// A member like `std::vector`, which the collector can read while threads run.
///
/// It follows the rules for all \ref members "member containers". If its entries have edges, list
/// it in ftgc::Edges.
///
/// ```cpp
/// struct Node : ftgc::Object {
///   ftgc::Vector<ftgc::Field<Node>> children;
///   using Edges = ftgc::Edges<&Node::children>;
/// };
/// ```
///
/// It holds fewer than 2<sup>32</sup> entries. Only clear() and shrink_to_fit() give storage back,
/// so a reference to an entry stays valid as later entries are removed.
///
/// An entry that has edges must be assignable. When such an entry is removed, an empty one stays
/// constructed in its place, and is destroyed with the storage.
///
/// ### More members
///
/// Vector and Deque also have these, which work as on the standard containers.
///
/// | purpose | members |
/// | --- | --- |
/// | size | `empty` |
/// | access with no check | `operator[]`, `front`, `back` |
/// | access that throws Error for a bad index | `at` |
/// | iterators | `cbegin`, `cend`, `rbegin`, `rend`, `crbegin`, `crend` |
/// | changes | `push_back`, `insert`, `emplace`, `erase`, `assign` |
/// | free functions, called without `std::` | `erase`, `erase_if`, `swap`, `==`, `<=>` |
/// | types | `value_type`, `iterator`, `const_iterator` and the other usual ones |
/// \ingroup members
template <class Entry>
class Vector : public detail::Sequence<Vector<Entry>, Entry, Entry*, const Entry*> {
 public:
  /// \name Construction and assignment
  ///@{

  /// As on `std::vector`.
  Vector() noexcept = default;
  // Of value-initialised entries.
  explicit Vector(std::size_t count) : Vector() { resize(count); }
  Vector(std::size_t count, const Entry& value) : Vector() { this->resize_with(count, value); }
  template <std::input_iterator Input>
  Vector(Input first, Input last) : Vector() {  // NOLINT(performance-unnecessary-value-param)
    this->append(first, last);
  }
  Vector(std::initializer_list<Entry> entries) : Vector(entries.begin(), entries.end()) {}
  Vector(const Vector& other) : Vector() {
    reserve(other.size());
    for (std::size_t index = 0; index < other.size(); this->pause_after(++index))
      emplace_back(other[index]);
    detail::note_copied(*this);
  }
  Vector(Vector&& other) noexcept {
    if (other.data() != nullptr) swap(other);
  }
  [[gnu::always_inline]] ~Vector() { clear(); }

  Vector& operator=(const Vector& other) {  // NOLINT(*-self-assign*): copies first
    return *this = Vector(other);
  }
  Vector& operator=(Vector&& other) noexcept {
    Block old;
    {
      const detail::Visit visit;
      detail::note_edges_leave(other);
      old = exchange_block(other.exchange_block({}));
    }
    discard(old);
    return *this;
  }
  Vector& operator=(std::initializer_list<Entry> entries) { return *this = Vector(entries); }
  void swap(Vector& other) noexcept {
    if (this == &other) return;
    const detail::Visit visit;
    detail::note_edges_leave(*this);
    detail::note_edges_leave(other);
    exchange_block(other.exchange_block(exchange_block({})));
  }
  ///@}

  /// \name Size and access
  ///@{

  /// As on `std::vector`.
  [[nodiscard]] std::size_t size() const noexcept { return own(size_); }
  [[nodiscard]] std::size_t capacity() const noexcept { return capacity_; }
  [[nodiscard]] static constexpr std::size_t max_size() noexcept {
    return std::min<std::size_t>(UINT32_MAX, SIZE_MAX / 4 / sizeof(Entry));
  }
  // Only the scan runs beside the owner, and it only reads.
  Entry* data() noexcept { return own(entries_); }
  [[nodiscard]] const Entry* data() const noexcept { return own(entries_); }
  Entry* begin() noexcept { return data(); }
  Entry* end() noexcept { return data() + size(); }
  [[nodiscard]] const Entry* begin() const noexcept { return data(); }
  [[nodiscard]] const Entry* end() const noexcept { return data() + size(); }
  ///@}

  /// Adds an entry at the end, and returns it.
  template <class... Args>
  [[gnu::always_inline]] Entry& emplace_back(Args&&... args) {
    // A constructor that may throw may also allocate, and so run a finalizer that changes this.
    if constexpr (std::is_nothrow_constructible_v<Entry, Args...>) {
      if (size() != capacity()) [[likely]] {
        return put_at_end(std::forward<Args>(args)...);
      }
    }
    Entry entry = detail::constructed<Entry>(std::forward<Args>(args)...);
    while (size() == capacity()) [[unlikely]] {
      make_room_for(1);
    }
    return put_at_end(std::move(entry));
  }
  /// Removes the last entry.
  /// \throws Error if the vector is empty.
  [[gnu::always_inline]] void pop_back() {
    if (this->empty()) [[unlikely]] {
      throw Error("ftgc: Vector::pop_back: the vector is empty");
    }
    Entry& last = this->back();
    [[maybe_unused]] const Entry removed(std::move_if_noexcept(last));
    if constexpr (!keeps_vacated()) {
      std::destroy_at(std::addressof(last));
    } else if constexpr (std::is_default_constructible_v<Entry>) {
      last = Entry();
    } else {
      detail::clear_edges_of(last);
    }
    set_size(size() - 1);
  }
  /// Removes entries from the end, or adds value-initialised ones.
  void resize(std::size_t count) {
    while (size() < count) {
      if (capacity() < count) {
        capacity() == 0 ? reallocate(count) : make_room_for(count - size());
      } else {
        extend_to(std::min(count, size() + step()));
        if (size() != count) detail::pause_point(detail::LockUse::keep);
      }
    }
    this->truncate(count);
  }
  /// Removes entries from the end, or adds copies of `value`.
  // NOLINTNEXTLINE(performance-unnecessary-value-param): it may be one of the entries
  void resize(std::size_t count, Entry value) { this->resize_with(count, value); }
  /// Makes room for `count` entries in all.
  void reserve(std::size_t count) {
    if (count > capacity()) reallocate(count);
  }
  /// Gives back the storage that no entry uses.
  void shrink_to_fit() {
    if (size() != capacity()) this->empty() ? clear() : reallocate(size());
  }
  /// Removes all entries. Unlike `std::vector`, it also gives back the storage.
  [[gnu::always_inline]] void clear() noexcept {
    if (data() == nullptr) return;
    discard(exchange_block({}));
  }

 private:
  friend detail::Sequence<Vector, Entry, Entry*, const Entry*>;
  friend detail::EntriesOf<Vector>;
  static constexpr const char* kAt = "Vector::at";

  struct Block {
    Entry* entries = nullptr;
    std::uint32_t size = 0;
    std::uint32_t capacity = 0;
  };

  // If so, the entries from `size` up to those that are ready are empty. They stay constructed,
  // since the scan may be reading their edges, which only atomic stores may then write.
  static constexpr bool keeps_vacated() noexcept { return detail::HasEdges<Entry>; }
  static constexpr std::size_t step() noexcept { return detail::kElementsInStep<Entry>; }
  static std::size_t constructed_in(Block block) noexcept {
    return keeps_vacated() ? own(detail::ready_entries(block.entries)) : block.size;
  }
  [[nodiscard]] std::size_t constructed() const noexcept {
    return constructed_in({own(entries_), own(size_)});
  }
  static void set_ready(Entry* entries, std::size_t count) noexcept {
    if (keeps_vacated())
      detail::ready_entries(entries).store(static_cast<std::uint32_t>(count), detail::release);
  }
  void set_size(std::size_t count) noexcept {
    size_.store(static_cast<std::uint32_t>(count), detail::relaxed);
  }

  template <class... Args>
  [[gnu::always_inline]] Entry& put_at_end(Args&&... args) {
    const std::size_t index = size();
    Entry* place = end();
    if (index == constructed()) {
      std::construct_at(place, std::forward<Args>(args)...);
      set_ready(data(), index + 1);
    } else if constexpr (keeps_vacated()) {
      *place = detail::constructed<Entry>(std::forward<Args>(args)...);
    }
    set_size(index + 1);
    return *place;
  }
  void extend_to(std::size_t count) {
    if (count > constructed()) {
      std::uninitialized_value_construct(data() + constructed(), data() + count);
      set_ready(data(), count);
    }
    set_size(count);
  }

  [[gnu::noinline]] void make_room_for(std::size_t more) {
    if (more <= capacity() - size()) return;
    if (more > max_size()) throw std::bad_array_new_length();
    constexpr std::size_t kLeast = 4;
    const bool is_exact = capacity() == 0 && more != 1;
    reallocate(
        std::max(size() + more, is_exact ? 0 : std::clamp(2 * capacity(), kLeast, max_size())));
  }
  [[gnu::noinline]] void reallocate(std::size_t count) {
    static_assert(detail::check_entry<Entry>());
    static_assert(
        !keeps_vacated() || std::is_move_assignable_v<Entry>,
        "ftgc: a Vector's entry that has edges must be assignable; a Deque's need not be");
    if (count > max_size()) throw std::bad_array_new_length();
    // It ends with whichever block is not needed.
    struct Spare {
      const Vector& vector;
      Block block;
      ~Spare() { vector.discard(block); }
    } spare{*this,
            {static_cast<Entry*>(detail::allocate_entries(count * sizeof(Entry))), 0,
             static_cast<std::uint32_t>(count)}};
    // A finalizer, or another thread with the single lock, may have changed it meanwhile.
    if (count < size()) return;
    Block& block = spare.block;
    // An edge that is in the new block counts as held from outside until that takes over.
    detail::in_steps<step()>(size(), detail::LockUse::keep, [&](std::size_t from, std::size_t to) {
      if constexpr (std::is_nothrow_move_constructible_v<Entry> ||
                    !std::is_copy_constructible_v<Entry>) {
        std::uninitialized_move(data() + from, data() + to, block.entries + from);
      } else {
        const NoCollect since_a_finalizer_could_change_the_entries;
        std::uninitialized_copy(data() + from, data() + to, block.entries + from);
      }
      set_ready(block.entries, block.size = static_cast<std::uint32_t>(to));
    });
    block = exchange_block(block);
  }

  [[gnu::always_inline]] Block exchange_block(Block block) noexcept {
    const detail::Visit so_that_no_pause_sees_half_of_it;
    const Block old{data(), own(size_), std::exchange(capacity_, block.capacity)};
    entries_.store(block.entries, detail::release);
    set_size(block.size);
    return old;
  }
  void discard(Block block) const noexcept {
    if (block.entries == nullptr) return;
    const detail::FluxUnlessInHeap flux(this);
    if constexpr (!std::is_trivially_destructible_v<Entry>) {
      detail::in_steps<step()>(constructed_in(block), detail::LockUse::keep,
                               [block](std::size_t from, std::size_t to) {
                                 std::destroy(block.entries + from, block.entries + to);
                               });
    }
    detail::free_entries(block.entries, block.capacity * sizeof(Entry));
  }

  detail::Atomic<Entry*> entries_;
  detail::Atomic<std::uint32_t> size_;
  std::uint32_t capacity_ = 0;
};

/// \cond
template <std::input_iterator Input>
Vector(Input, Input) -> Vector<std::iter_value_t<Input>>;

template <class Element>
struct detail::EntriesOf<Vector<Element>> {
  using Entry = Element;
  static Entries find(const void* member) noexcept {
    const auto& vector = *static_cast<const Vector<Entry>*>(member);
    // Acquire pairs with the releases in exchange_block and set_ready. Relaxed: any size is cut.
    const Entry* entries = vector.entries_.load(acquire);
    if (entries == nullptr) return {};
    return {entries, std::min(vector.size_.load(relaxed), ready_entries(entries).load(acquire))};
  }
};
/// \endcond

}  // namespace ftgc
