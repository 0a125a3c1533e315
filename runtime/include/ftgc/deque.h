/// \file
/// A replacement for `std::deque` as a member of an object.
#pragma once

#include <ftgc/detail/cell.h>
#include <ftgc/detail/index_iterator.h>
#include <ftgc/detail/sequence.h>
#include <ftgc/vector.h>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <initializer_list>
#include <iterator>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

namespace ftgc {

template <class Entry>
class Deque;

namespace detail {

// `Value` is the entry, or that made const.
template <class Entry, class Value>
class DequeIterator : public IndexIterator<DequeIterator<Entry, Value>> {
 public:
  using iterator_category = std::random_access_iterator_tag;
  using value_type = Entry;
  using reference = Value&;
  using pointer = Value*;

  DequeIterator() noexcept = default;
  DequeIterator(const Deque<Entry>& deque, std::size_t position) noexcept
      : deque_(&deque), position_(position) {}
  operator DequeIterator<Entry, const Entry>() const noexcept
    requires(!std::is_const_v<Value>)
  {
    DequeIterator<Entry, const Entry> same;
    same.deque_ = deque_;
    same.position_ = position_;
    return same;
  }

  Value& operator*() const noexcept { return deque_->cell(position_).get(); }
  Value* operator->() const noexcept { return std::addressof(**this); }
  DequeIterator& operator+=(std::ptrdiff_t distance) noexcept {
    position_ += static_cast<std::size_t>(distance);
    return *this;
  }
  [[nodiscard]] std::size_t position() const noexcept { return position_; }
  friend bool operator==(const DequeIterator& left, const DequeIterator& right) noexcept {
    return left.position_ == right.position_;
  }

 private:
  template <class, class>
  friend class DequeIterator;

  const Deque<Entry>* deque_ = nullptr;
  std::size_t position_ = 0;
};

template <class Entry>
using DequeBase =
    Sequence<Deque<Entry>, Entry, DequeIterator<Entry, Entry>, DequeIterator<Entry, const Entry>>;

}  // namespace detail

/// A member like `std::deque`, which the collector can read while threads run.
///
/// It follows the rules for all \ref members "member containers". If its entries have edges, list
/// it in ftgc::Edges.
///
/// A change at either end leaves references and iterators to the other entries valid. An iterator
/// belongs to one Deque, so it does not follow the entries through a move or a swap.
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
class Deque : public detail::DequeBase<Entry> {
  using Base = detail::DequeBase<Entry>;

 public:
  using typename Base::const_iterator;
  using typename Base::iterator;

  /// \name Construction and assignment
  ///@{

  /// As on `std::deque`.
  Deque() noexcept = default;
  explicit Deque(std::size_t count) : Deque() { resize(count); }
  Deque(std::size_t count, const Entry& value) : Deque() { resize(count, value); }
  template <std::input_iterator Input>
  Deque(Input first, Input last) : Deque() {  // NOLINT(performance-unnecessary-value-param)
    this->append(first, last);
  }
  Deque(std::initializer_list<Entry> entries) : Deque(entries.begin(), entries.end()) {}
  Deque(const Deque& other) : Deque() {
    for (std::size_t index = 0; index < other.size(); this->pause_after(++index))
      emplace_back(other[index]);
    detail::note_copied(*this);
  }
  Deque(Deque&& other) noexcept { swap(other); }
  ~Deque() {
    // Other cells destroy what they hold.
    if constexpr (!detail::MayHaveEdges<Entry> && !std::is_trivially_destructible_v<Entry>) {
      for (std::size_t done = 0; !this->empty(); this->pause_after(++done)) pop_front();
    }
  }

  Deque& operator=(const Deque& other) {  // NOLINT(*-self-assign*): copies first
    return *this = Deque(other);
  }
  Deque& operator=(Deque&& other) noexcept {
    Deque(std::move(other)).swap(*this);
    return *this;
  }
  Deque& operator=(std::initializer_list<Entry> entries) { return *this = Deque(entries); }
  void swap(Deque& other) noexcept {
    part_.swap(other.part_);
    std::swap(begin_, other.begin_);
    std::swap(end_, other.end_);
  }
  ///@}

  /// \name Size and iterators
  ///@{

  /// As on `std::deque`.
  [[nodiscard]] std::size_t size() const noexcept { return end_ - begin_; }
  [[nodiscard]] static constexpr std::size_t max_size() noexcept {
    return Vector<Chunk>::max_size() / 2 * Chunk::count();
  }
  iterator begin() noexcept { return {*this, begin_}; }
  iterator end() noexcept { return {*this, end_}; }
  [[nodiscard]] const_iterator begin() const noexcept { return {*this, begin_}; }
  [[nodiscard]] const_iterator end() const noexcept { return {*this, end_}; }
  ///@}

  /// \name Adding at the ends
  ///@{

  /// Adds an entry at that end, in constant time on average.
  template <class... Args>
  Entry& emplace_back(Args&&... args) {
    return add</*AtFront=*/false>(std::forward<Args>(args)...);
  }
  template <class... Args>
  Entry& emplace_front(Args&&... args) {
    return add</*AtFront=*/true>(std::forward<Args>(args)...);
  }
  void push_front(const Entry& entry) { emplace_front(entry); }
  void push_front(Entry&& entry) { emplace_front(std::move(entry)); }
  ///@}

  /// Removes the last entry.
  /// \throws Error if the deque is empty.
  void pop_back() {
    if (this->empty()) throw Error("ftgc: Deque::pop_back: the deque is empty");
    --end_;
    remove(end_, end_ % Chunk::count() == 0);
  }
  /// Removes the first entry.
  /// \throws Error if the deque is empty.
  void pop_front() {
    if (this->empty()) throw Error("ftgc: Deque::pop_front: the deque is empty");
    ++begin_;
    remove(begin_ - 1, begin_ % Chunk::count() == 0);
  }

  /// Inserts an entry before `where`, and moves the entries on the nearer side.
  template <class... Args>
  iterator emplace(const_iterator where, Args&&... args) {
    const std::size_t index = this->index_of(where);
    if (index >= (size() + 1) / 2) return Base::emplace(where, std::forward<Args>(args)...);
    emplace_front(std::forward<Args>(args)...);
    return std::rotate(begin(), begin() + 1, this->place(std::min(index + 1, size())));
  }
  using Base::erase;
  /// Removes a range, and moves the entries on the nearer side.
  iterator erase(const_iterator first, const_iterator last) {
    const std::size_t index = this->index_of(first);
    const auto count = static_cast<std::size_t>(last - first);
    if (count == 0 || index >= size() - index - count) return Base::erase(first, last);
    for (std::size_t from = index; from-- != 0;)
      std::iter_swap(this->place(from), this->place(from + count));
    for (std::size_t done = 0; done != count && !this->empty(); this->pause_after(++done))
      pop_front();
    return this->place(std::min(index, size()));
  }

  /// Removes entries from the end, or adds value-initialised ones.
  void resize(std::size_t count) { this->resize_with(count); }
  /// Removes entries from the end, or adds copies of `value`.
  void resize(std::size_t count, const Entry& value) { this->resize_with(count, value); }
  /// Shrinks the table that finds the entries. The entries' own storage is given back as they are
  /// removed.
  void shrink_to_fit() {
    if (this->empty()) return clear();
    if (ring_for(size()) < part_.size()) replace_ring(ring_for(size()));
  }
  /// Removes all entries, and gives back the storage.
  void clear() noexcept { Deque().swap(*this); }

 private:
  friend Base;
  friend detail::Access;
  friend iterator;
  friend const_iterator;
  using Chunk = detail::Box<detail::Cell<Entry>, /*Fills=*/true>;
  static constexpr const char* kAt = "Deque::at";

  // Wherever so many entries begin, it has room for all the chunks that they touch.
  static std::size_t ring_for(std::size_t entries) noexcept {
    return std::bit_ceil(entries / Chunk::count() + 2);
  }
  static Chunk& chunk_in(const Vector<Chunk>& ring, std::size_t number) noexcept {
    return const_cast<Chunk&>(ring[number & (ring.size() - 1)]);
  }
  [[nodiscard]] Chunk& chunk(std::size_t position) const noexcept {
    return chunk_in(part_, position / Chunk::count());
  }
  [[nodiscard]] detail::Cell<Entry>& cell(std::size_t position) const noexcept {
    return chunk(position).get()[position % Chunk::count()];
  }

  template <bool AtFront, class... Args>
  Entry& add(Args&&... args) {
    // A constructor that may throw may also allocate, and so run a finalizer that changes this.
    if constexpr (!std::is_nothrow_constructible_v<Entry, Args...> &&
                  std::is_nothrow_move_constructible_v<Entry>) {
      return add<AtFront>(detail::constructed<Entry>(std::forward<Args>(args)...));
    } else {
      const auto position = [this] { return AtFront ? begin_ - 1 : end_; };
      while (size() / Chunk::count() + 3 > part_.size() || !chunk(position())) [[unlikely]] {
        extend(position());
      }
      detail::Cell<Entry>& added = cell(position());
      added.fill(std::forward<Args>(args)...);
      AtFront ? --begin_ : ++end_;
      return added.get();
    }
  }
  // Allocates the ring or the chunk, unless a finalizer makes that needless meanwhile.
  [[gnu::noinline]] void extend(std::size_t position) {
    if (size() / Chunk::count() + 3 > part_.size())
      return replace_ring(ring_for(size() + Chunk::count()));
    Chunk added(std::in_place);
    const bool is_at_an_end = position == end_ || position == begin_ - 1;
    if (is_at_an_end && !part_.empty() && !chunk(position)) chunk(position) = std::move(added);
  }
  void replace_ring(std::size_t length) {
    Vector<Chunk> ring(length);
    if (length < ring_for(size())) return;
    for (std::size_t number = begin_ / Chunk::count();
         !part_.empty() && number <= end_ / Chunk::count(); ++number) {
      chunk_in(ring, number) = std::move(chunk_in(part_, number));
    }
    part_.swap(ring);
  }
  void remove(std::size_t position, bool empties_chunk) noexcept {
    detail::Cell<Entry>& removed = cell(position);
    const Chunk emptied = empties_chunk ? std::move(chunk(position)) : Chunk();
    static_cast<void>(removed.take());
  }
  static void make_room_for(std::size_t more) {
    if (more > max_size()) throw std::bad_array_new_length();
  }

  // A ring, whose length is a power of two. Position P is in chunk P / count, wherever that is.
  Vector<Chunk> part_;
  std::size_t begin_ = std::size_t{1} << 62U;
  std::size_t end_ = begin_;
};

/// \cond
template <std::input_iterator Input>
Deque(Input, Input) -> Deque<std::iter_value_t<Input>>;

template <class Entry>
inline constexpr bool detail::kIsWrapper<Deque<Entry>> = true;
/// \endcond

}  // namespace ftgc
