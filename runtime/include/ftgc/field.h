#pragma once

#include <ftgc/detail/shared_slot.h>
#include <ftgc/ref.h>

#include <cstddef>

namespace ftgc {

// A strong edge from one object to another. As with shared_ptr, a write that races with another
// access needs a lock, such as the object's CriticalSection.
template <class T>
class Field : public detail::Handle<Field<T>, T> {
 public:
  Field() noexcept = default;
  Field(std::nullptr_t) noexcept {}
  [[gnu::always_inline]] Field(const Field& other) noexcept : slot_(detail::retain_target(other)) {}
  Field(Field&& other) noexcept : slot_(other.take()) {}
  template <class Other, detail::Upcast<T> U>
  [[gnu::always_inline]] Field(const detail::Handle<Other, U>& other) noexcept
      : slot_(detail::retain_target(other)) {}
  template <detail::Upcast<T> U>
  Field(Ref<U>&& other) noexcept : slot_(detail::Access::take(other)) {}
  [[gnu::always_inline]] ~Field() { detail::destroy_edge(slot_); }

  // NOLINTNEXTLINE(*-self-assign*): retains first
  [[gnu::always_inline]] Field& operator=(const Field& other) noexcept {
    return replace(detail::retain_target(other));
  }
  Field& operator=(Field&& other) noexcept { return replace(other.take()); }
  template <class Other, detail::Upcast<T> U>
  [[gnu::always_inline]] Field& operator=(const detail::Handle<Other, U>& other) noexcept {
    return replace(detail::retain_target(other));
  }
  template <detail::Upcast<T> U>
  [[gnu::always_inline]] Field& operator=(Ref<U>&& other) noexcept {
    return replace(detail::Access::take(other));
  }
  Field& operator=(std::nullptr_t) noexcept { return replace(nullptr); }

  void reset() noexcept { replace(nullptr); }

 private:
  friend detail::Access;
  [[nodiscard]] detail::Header* peek() const noexcept { return slot_.load(detail::relaxed); }
  detail::Header* take() noexcept { return detail::exchange_edge(slot_, nullptr); }
  [[gnu::always_inline]] Field& replace(detail::Header* target) noexcept {
    detail::drop_if_any(detail::exchange_edge(slot_, target));
    return *this;
  }

  detail::Slot slot_;
};

// An edge that any threads may read and write at once, with no lock. A load acquires and a store
// releases.
template <class T>
class AtomicField {
 public:
  AtomicField() noexcept = default;
  AtomicField(Ref<T> target) noexcept : slot_(published(target)) {}
  AtomicField(const AtomicField&) = delete;
  AtomicField& operator=(const AtomicField&) = delete;
  ~AtomicField() { detail::destroy_edge(slot_); }

  [[nodiscard]] Ref<T> load() const noexcept {
    return detail::Access::adopt<T>(detail::load_retained(slot_));
  }
  void store(Ref<T> target) noexcept { exchange(std::move(target)); }
  Ref<T> exchange(Ref<T> target) noexcept {
    const detail::Visit visit;
    return detail::Access::adopt<T>(detail::note_edge_removed(slot_.exchange(published(target))));
  }
  // Stores `target` if the field holds `expected`, and says whether it did.
  bool compare_and_set(const Ref<T>& expected, Ref<T> target) noexcept {
    const detail::Visit visit;
    detail::Header* old = detail::Access::peek(expected);
    detail::Header* offered = published(target);
    const bool stored = slot_.compare_exchange(old, offered);
    detail::drop_if_any(stored ? old : offered);
    return stored;
  }

  operator Ref<T>() const noexcept { return load(); }
  AtomicField& operator=(Ref<T> target) noexcept {
    store(std::move(target));
    return *this;
  }

 private:
  friend detail::Access;
  static detail::Header* published(Ref<T>& target) noexcept {
    detail::publish(detail::Access::peek(target));
    return detail::Access::take(target);
  }

  detail::Slot slot_;
};

}  // namespace ftgc
