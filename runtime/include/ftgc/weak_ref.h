#pragma once

#include <ftgc/callable.h>
#include <ftgc/detail/weak_cell.h>
#include <ftgc/ref.h>

#include <compare>
#include <concepts>
#include <cstddef>
#include <utility>

namespace ftgc {

// A reference that does not keep its target alive. Making one from a target allocates, as `make`
// does; copies share the allocation, and follow Field's threading rule.
//
// A callback runs once, after the target dies, unless every copy has gone by then. A WeakRef member
// may be reported as an edge: it is then cleared, with no callback, when its holder is garbage.
template <class T>
class WeakRef {
 public:
  WeakRef() noexcept = default;
  WeakRef(std::nullptr_t) noexcept {}
  template <class Other, detail::Upcast<T> U>
  WeakRef(const detail::Handle<Other, U>& target) : slot_(make_cell(target, nullptr)) {}
  template <class Other, detail::Upcast<T> U>
  WeakRef(const detail::Handle<Other, U>& target, const Ref<Callable<void()>>& callback)
      : slot_(make_cell(target, callback)) {}
  template <class Other, detail::Upcast<T> U, std::invocable Function>
  WeakRef(const detail::Handle<Other, U>& target, Function callback)
      : WeakRef(target, make_callable<void()>(std::move(callback))) {}
  WeakRef(const WeakRef& other) noexcept : slot_(detail::retain_for(this, other.cell())) {}
  WeakRef(WeakRef&& other) noexcept : slot_(detail::exchange_edge(other.slot_, nullptr)) {}
  template <detail::Upcast<T> U>
  WeakRef(const WeakRef<U>& other) noexcept : slot_(detail::retain_if_any(other.cell())) {}
  ~WeakRef() { detail::destroy_edge(slot_); }

  WeakRef& operator=(WeakRef other) noexcept {
    other.slot_.store(detail::exchange_edge(slot_, other.cell()), detail::relaxed);
    return *this;
  }

  // The target, or an empty Ref once it is dead. Any thread may call it.
  [[nodiscard]] Ref<T> lock() const noexcept {
    detail::Header* held = cell();
    return detail::Access::adopt<T>(held != nullptr ? detail::lock_weak_cell(held) : nullptr);
  }
  [[nodiscard]] bool expired() const noexcept {
    detail::Header* held = cell();
    return held == nullptr || detail::has_expired(held);
  }
  [[nodiscard]] long use_count() const noexcept {
    const Ref<T> target = lock();
    return target ? target.use_count() - 1 : 0;
  }
  void reset() noexcept { *this = nullptr; }
  void swap(WeakRef& other) noexcept { std::swap(*this, other); }

  // Two are equal if they were made from the same object, or are both empty. Neither the order nor
  // the hash changes as that object dies, so a WeakRef may be a key.
  template <class U>
  bool operator==(const WeakRef<U>& other) const noexcept {
    return identity() == other.identity();
  }
  template <class U>
  std::strong_ordering operator<=>(const WeakRef<U>& other) const noexcept {
    return identity() <=> other.identity();
  }
  template <class U>
  [[nodiscard]] bool owner_before(const WeakRef<U>& other) const noexcept {
    return *this < other;
  }

 private:
  friend detail::Access;
  template <class>
  friend class WeakRef;
  friend std::hash<WeakRef>;

  [[nodiscard]] detail::WeakIdentity identity() const noexcept {
    return detail::identity_of_target(cell());
  }
  [[nodiscard]] detail::Header* cell() const noexcept { return slot_.load(detail::relaxed); }
  // By value: making the cell may run finalizers, which may overwrite the caller's handle.
  // NOLINTNEXTLINE(performance-unnecessary-value-param)
  static detail::Header* make_cell(const Ref<T> target, const Ref<Callable<void()>> callback) {
    if (!target) return nullptr;
    return detail::make_weak_cell(
        detail::Access::peek(target), detail::Access::peek(callback),
        [](detail::Header* function) { (*detail::object_of<Callable<void()>>(function))(); });
  }

  detail::Slot slot_;
};

template <class Other, class T, class... Callback>
WeakRef(const detail::Handle<Other, T>&, Callback...) -> WeakRef<T>;

}  // namespace ftgc

// The same as that of a Ref to its target.
template <class T>
struct std::hash<ftgc::WeakRef<T>> {
  std::size_t operator()(const ftgc::WeakRef<T>& weak) const noexcept {
    return std::hash<const void*>()(reinterpret_cast<const void*>(weak.identity().address));
  }
};
