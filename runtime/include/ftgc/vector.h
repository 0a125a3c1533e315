#pragma once

#include <ftgc/detail/bad_index.h>
#include <ftgc/detail/entry_storage.h>
#include <ftgc/detail/member_parts.h>
#include <ftgc/error.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

namespace ftgc {

// A member that is a growable array of the host's own entries: edges, plain data, or structs that
// list their edges in an `Edges` of their own. List it in its holder's Edges. Unlike a std::vector
// it counts in the heap, and `concurrent` reads it while threads run.
//
//   struct Property {
//     ftgc::Field<String> name;
//     ftgc::TaggedField<kEncoding> value;
//     using Edges = ftgc::Edges<&Property::name, &Property::value>;
//   };
//   ftgc::Vector<Property> properties;
//
// As with a Field, a change that races with another access needs a lock. A call that allocates is a
// safepoint, before it changes anything; it throws std::bad_alloc, and then changes nothing. An
// entry that is removed dies once the vector is whole again.
template <class Entry>
class Vector {
 public:
  using value_type = Entry;

  Vector() noexcept = default;
  // Of value-initialised entries.
  explicit Vector(std::size_t count) : Vector() { resize(count); }
  Vector(const Vector& other) : Vector() {
    reserve(other.size());
    for (std::size_t index = 0; index < other.size(); ++index) {
      push_back(other[index]);
      if ((index + 1) % step() == 0) detail::pause_point(detail::LockUse::keep);
    }
  }
  Vector(Vector&& other) noexcept { swap(*this, other); }
  [[gnu::always_inline]] ~Vector() { clear(); }

  Vector& operator=(const Vector& other) {  // NOLINT(*-self-assign*): copies first
    return *this = Vector(other);
  }
  Vector& operator=(Vector&& other) noexcept {
    Block old;
    {
      const detail::Visit visit;
      other.note_edges_leave();
      old = exchange_block(other.exchange_block({}));
    }
    discard(old);
    return *this;
  }
  friend void swap(Vector& left, Vector& right) noexcept {
    if (&left == &right) return;
    const detail::Visit visit;
    left.note_edges_leave();
    right.note_edges_leave();
    left.exchange_block(right.exchange_block(left.exchange_block({})));
  }

  [[nodiscard]] std::size_t size() const noexcept { return own(size_); }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }
  [[nodiscard]] std::size_t capacity() const noexcept { return capacity_; }
  Entry* data() noexcept { return own(entries_); }
  [[nodiscard]] const Entry* data() const noexcept { return own(entries_); }
  Entry* begin() noexcept { return data(); }
  Entry* end() noexcept { return data() + size(); }
  [[nodiscard]] const Entry* begin() const noexcept { return data(); }
  [[nodiscard]] const Entry* end() const noexcept { return data() + size(); }
  // These do not check.
  Entry& operator[](std::size_t index) noexcept { return data()[index]; }
  const Entry& operator[](std::size_t index) const noexcept { return data()[index]; }
  Entry& back() noexcept { return end()[-1]; }
  [[nodiscard]] const Entry& back() const noexcept { return end()[-1]; }
  // Throws Error if `index` is past the end.
  Entry& at(std::size_t index) { return data()[checked(index)]; }
  [[nodiscard]] const Entry& at(std::size_t index) const { return data()[checked(index)]; }

  [[gnu::always_inline]] void push_back(Entry entry) {
    while (size() == capacity()) [[unlikely]] {
      reserve(grown_for(size() + 1));
    }
    const std::size_t index = size();
    if (index == ready()) {
      std::construct_at(end(), std::move(entry));
      set_ready(index + 1);
    } else {
      *end() = std::move(entry);
    }
    set_size(index + 1);
  }
  // Throws Error if it is empty.
  [[gnu::always_inline]] void pop_back() {
    if (empty()) [[unlikely]] {
      throw Error("ftgc: Vector::pop_back: the vector is empty");
    }
    [[maybe_unused]] const Entry removed = std::exchange(back(), Entry{});
    set_size(size() - 1);
  }
  // New entries are value-initialised.
  void resize(std::size_t count) {
    for (std::size_t done = 1; size() != count; ++done) {
      if (size() > count) {
        pop_back();
      } else if (capacity() < count) {
        reserve(capacity() == 0 ? count : grown_for(count));
      } else {
        extend_to(std::min(count, size() + step()));
        if (size() != count) detail::pause_point(detail::LockUse::keep);
      }
      if (done % step() == 0) detail::pause_point(detail::LockUse::keep);
    }
  }
  [[gnu::noinline]] void reserve(std::size_t count) {
    static_assert(
        std::is_default_constructible_v<Entry> && std::is_nothrow_move_constructible_v<Entry> &&
            std::is_nothrow_move_assignable_v<Entry>,
        "ftgc: a Vector's entry needs a default constructor, and moves that do not throw");
    static_assert(alignof(Entry) <= detail::kBlockAlignment,
                  "ftgc: a Vector's entry may be aligned to at most 16 bytes");
    static_assert(detail::contents_of<Entry>().fault != detail::MemberFault::buried,
                  "ftgc: a Vector's entry must list its edges in a public Edges of its own");
    if (count <= capacity()) return;
    if (count > most_entries()) throw std::bad_array_new_length();
    Block block{static_cast<Entry*>(detail::allocate_entries(count * sizeof(Entry))), 0,
                static_cast<std::uint32_t>(count)};
    // A finalizer, or another thread with the single lock, may have changed it meanwhile.
    if (count > capacity()) {
      block.size = own(size_);
      // An edge that is in the new block counts as held from outside until that takes over.
      in_steps(size(), [&](std::size_t from, std::size_t to) {
        std::uninitialized_move(data() + from, data() + to, block.entries + from);
      });
      detail::ready_entries(block.entries).store(block.size, detail::relaxed);
      block = exchange_block(block);
    }
    discard(block);
  }
  // Also gives up the storage, which nothing else shrinks.
  [[gnu::always_inline]] void clear() noexcept {
    if (data() == nullptr) return;
    discard(exchange_block({}));
  }

 private:
  // Its entries from `size` up to those that are ready are value-initialised. They stay
  // constructed, since the scan may be reading their edges, which only atomic stores may then
  // write.
  struct Block {
    Entry* entries = nullptr;
    std::uint32_t size = 0;
    std::uint32_t capacity = 0;
  };

  friend detail::Entries find_entries(const Vector& vector) noexcept {
    // Acquire pairs with the releases in exchange_block and set_ready. Relaxed: any size is cut.
    const Entry* entries = vector.entries_.load(detail::acquire);
    if (entries == nullptr) return {};
    return {entries, std::min(vector.size_.load(detail::relaxed),
                              detail::ready_entries(entries).load(detail::acquire))};
  }

  // Only the scan runs beside the owner, and it only reads. A plain load may stay in a register.
  template <class T>
  [[gnu::always_inline]] static T own(const detail::Atomic<T>& member) noexcept {
    return *member.address();
  }
  static constexpr std::size_t step() noexcept { return detail::kElementsInStep<Entry>; }
  static constexpr std::size_t most_entries() noexcept {
    return std::min<std::size_t>(UINT32_MAX, SIZE_MAX / 4 / sizeof(Entry));
  }
  template <class Run>
  [[gnu::always_inline]] static void in_steps(std::size_t count, Run run) {
    detail::in_steps<step()>(count, detail::LockUse::keep, run);
  }

  [[nodiscard]] std::size_t checked(std::size_t index) const {
    if (index >= size()) detail::throw_bad_index("Vector::at", index, size());
    return index;
  }
  [[nodiscard]] std::size_t grown_for(std::size_t count) const noexcept {
    constexpr std::size_t kLeast = 4;
    return std::max(count, std::clamp(2 * capacity(), kLeast, most_entries()));
  }
  [[nodiscard]] std::size_t ready() const noexcept { return own(detail::ready_entries(data())); }
  void set_ready(std::size_t count) noexcept {
    detail::ready_entries(data()).store(static_cast<std::uint32_t>(count), detail::release);
  }
  void set_size(std::size_t count) noexcept {
    size_.store(static_cast<std::uint32_t>(count), detail::relaxed);
  }
  void extend_to(std::size_t count) {
    if (count > ready()) {
      std::uninitialized_value_construct(data() + ready(), data() + count);
      set_ready(count);
    }
    set_size(count);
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
      in_steps(own(detail::ready_entries(block.entries)),
               [block](std::size_t from, std::size_t to) {
                 std::destroy(block.entries + from, block.entries + to);
               });
    }
    detail::free_entries(block.entries, block.capacity * sizeof(Entry));
  }

  // Before the block passes to another vector, where a validation could read its edges a second
  // time.
  void note_edges_leave() noexcept {
    if constexpr (detail::contents_of<Entry>().has_edges()) {
      if (detail::is_owner_id(ftgc_detail_owner_id())) [[likely]] {
        return;
      }
      if (!detail::this_thread_heap->heap_range.contains(this)) return;
      constexpr std::size_t kMostNoted = 64 * step();
      if (size() > kMostNoted) return detail::note_many_edges_removed();
      detail::EdgeSink sink{[](detail::EdgeSink&, detail::Slot& edge, const Encoding& encoding) {
        detail::note_edge_removed(
            detail::target_in(encoding, detail::as_word(edge.load(detail::relaxed))));
      }};
      detail::visit_member<Vector>(*this, sink);
    }
  }

  detail::Atomic<Entry*> entries_;
  detail::Atomic<std::uint32_t> size_;
  std::uint32_t capacity_ = 0;
};

}  // namespace ftgc
