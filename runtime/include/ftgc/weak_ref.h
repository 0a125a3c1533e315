/// \file
/// The handle that does not keep its target alive.
#pragma once

#include <ftgc/callable.h>
#include <ftgc/detail/weak_cell.h>
#include <ftgc/ref.h>

#include <compare>
#include <concepts>
#include <cstddef>
#include <utility>

namespace ftgc {

/// A reference that does not keep its target alive, like `std::weak_ptr`.
///
/// It may live anywhere. Making one from a target allocates, so it is a \ref safepoints "safepoint"
/// and throws as make() does. Copies share that allocation. Threads may read one WeakRef at once,
/// but a write that races with another access needs a lock.
///
/// It can be the key of a container. Its order and its `std::hash` stay the same when the target
/// dies, and the hash equals that of a Ref to the target.
///
/// ### Callbacks
///
/// A callback runs once, after the target dies. It does not run if every copy of the WeakRef has
/// gone by then. \ref lifetime says on which thread it runs, and what it may do.
///
/// A WeakRef member may be listed in ftgc::Edges. Its callback then does not run if the object that
/// holds it is garbage too. But a collection of young objects takes an old, dead holder for alive,
/// so the callback can still run. The holder is intact in that case. In Mode::concurrent the same
/// goes for a young holder in a cycle of several threads' objects.
/// \ingroup handles
template <class T>
class WeakRef {
 public:
  ///@{

  /// Makes an empty handle.
  WeakRef() noexcept = default;
  WeakRef(std::nullptr_t) noexcept {}
  ///@}

  /// Refers to the target of a Ref, Field or Root.
  template <class Other, detail::Upcast<T> U>
  WeakRef(const detail::Handle<Other, U>& target) : slot_(make_cell(target, nullptr)) {}
  /// Refers to `target`, with a callback from make_callable(). The collector can see what such a
  /// callback holds.
  template <class Other, detail::Upcast<T> U>
  WeakRef(const detail::Handle<Other, U>& target, const Ref<Callable<void()>>& callback)
      : slot_(make_cell(target, callback)) {}
  /// Refers to `target`, with a callback that takes no arguments. The collector cannot see the
  /// handles that the callback captures.
  template <class Other, detail::Upcast<T> U, std::invocable Function>
  WeakRef(const detail::Handle<Other, U>& target, Function callback)
      : WeakRef(target, make_callable<void()>(std::move(callback))) {}

  ///@{

  /// Copies or moves another WeakRef, and shares its callback.
  WeakRef(const WeakRef& other) noexcept : slot_(detail::retain_for(this, other.cell())) {}
  WeakRef(WeakRef&& other) noexcept : slot_(detail::exchange_edge(other.slot_, nullptr)) {}
  template <detail::Upcast<T> U>
  WeakRef(const WeakRef<U>& other) noexcept : slot_(detail::retain_if_any(other.cell())) {}
  ///@}

  /// If this is the last copy, the callback will not run.
  ~WeakRef() { detail::destroy_edge(slot_); }

  /// Copies or moves another WeakRef, and shares its callback.
  WeakRef& operator=(WeakRef other) noexcept {
    other.slot_.store(detail::exchange_edge(slot_, other.cell()), detail::relaxed);
    return *this;
  }

  /// Returns the target, or an empty Ref once any thread has dropped the last reference to it. Any
  /// thread may call it.
  [[nodiscard]] Ref<T> lock() const noexcept {
    detail::Header* held = cell();
    return detail::Access::adopt<T>(held != nullptr ? detail::lock_weak_cell(held) : nullptr);
  }
  /// Says whether lock() would return an empty Ref.
  [[nodiscard]] bool expired() const noexcept {
    detail::Header* held = cell();
    return held == nullptr || detail::has_expired(held);
  }
  /// Returns the number of references to the target, or 0 if it is dead.
  [[nodiscard]] long use_count() const noexcept {
    const Ref<T> target = lock();
    return target ? target.use_count() - 1 : 0;
  }
  /// Empties the handle.
  void reset() noexcept { *this = nullptr; }
  /// Exchanges two handles.
  void swap(WeakRef& other) noexcept { std::swap(*this, other); }

  /// Two are equal if they were made from the same object, even a dead one, or if both are empty.
  template <class U>
  bool operator==(const WeakRef<U>& other) const noexcept {
    return identity() == other.identity();
  }

  ///@{

  /// Orders handles by the object that they were made from.
  template <class U>
  std::strong_ordering operator<=>(const WeakRef<U>& other) const noexcept {
    return identity() <=> other.identity();
  }
  template <class U>
  [[nodiscard]] bool owner_before(const WeakRef<U>& other) const noexcept {
    return *this < other;
  }
  ///@}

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

/// \cond
template <class Other, class T, class... Callback>
WeakRef(const detail::Handle<Other, T>&, Callback...) -> WeakRef<T>;
/// \endcond

}  // namespace ftgc

/// \cond
// The same as that of a Ref to its target.
template <class T>
struct std::hash<ftgc::WeakRef<T>> {
  std::size_t operator()(const ftgc::WeakRef<T>& weak) const noexcept {
    return std::hash<const void*>()(reinterpret_cast<const void*>(weak.identity().address));
  }
};
/// \endcond
